#include "commands/common/overwrites.h"

#include <utility>

namespace spillway {

Overwritten::Overwritten(Database& database, Key key) : database_(database), key_(key) {
  if (const std::optional<KeyInfo> info = database.Inspect(key)) old_type_ = info->type;
}

void Overwritten::Announce(Type new_type) const {
  if (!old_type_) return;
  database_.Notify(key_, {EventClass::kOverwritten, "overwritten", false});
  if (old_type_ == new_type) return;
  database_.Notify(key_, {EventClass::kTypeChanged, "type_changed", false});
}

void StoreResult(Call& call, Key key, std::unique_ptr<Value> result, const KeyEvent& event) {
  if (!result->vacant()) Overwritten(call, key).Announce(result->type());
  call.Put(key, std::move(result), event);
}

}  // namespace spillway
