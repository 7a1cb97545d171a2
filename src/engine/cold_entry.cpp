#include "engine/cold_entry.h"

#include <optional>
#include <utility>

#include "engine/damaged_key.h"

namespace spillway {

ColdStore* ColdStoreOf(const Engine& engine, const Entry& cold_entry) {
  if (cold_entry.damaged()) return &StoreOfDamagedKeys();
  return cold_entry.shape.in_fallback ? engine.fallback_store() : engine.spill_store();
}

absl::StatusOr<LoadedValue> PeekCold(const Engine& engine, const Entry& entry) {
  ASSIGN_OR_RETURN(std::optional<LoadedValue> value,
                   ColdStoreOf(engine, entry)->FetchNow(entry.key(), entry.handle()));
  if (!value || value->type() != entry.shape.type)
    return Error("The cold store has just lost the value of a key: try again");
  return *std::move(value);
}

}  // namespace spillway
