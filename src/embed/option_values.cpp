#include "embed/option_values.h"

#include "engine/engine.h"

namespace spillway::embed {

std::optional<EvictionPolicy> PolicyOf(Eviction eviction) {
  switch (eviction) {
    case Eviction::kNone:
      return EvictionPolicy::kNoEviction;
    case Eviction::kAllKeysLru:
      return EvictionPolicy::kAllKeysLru;
    case Eviction::kAllKeysLfu:
      return EvictionPolicy::kAllKeysLfu;
    case Eviction::kAllKeysRandom:
      return EvictionPolicy::kAllKeysRandom;
    case Eviction::kVolatileLru:
      return EvictionPolicy::kVolatileLru;
    case Eviction::kVolatileLfu:
      return EvictionPolicy::kVolatileLfu;
    case Eviction::kVolatileRandom:
      return EvictionPolicy::kVolatileRandom;
    case Eviction::kVolatileTtl:
      return EvictionPolicy::kVolatileTtl;
  }
  return std::nullopt;
}

std::optional<SyncPolicy> PolicyOf(Sync sync) {
  switch (sync) {
    case Sync::kEverySecond:
      return SyncPolicy::kEverySecond;
    case Sync::kAlways:
      return SyncPolicy::kAlways;
    case Sync::kNever:
      return SyncPolicy::kNever;
  }
  return std::nullopt;
}

absl::Status CheckOptions(const Options& options) {
  if (!PolicyOf(options.eviction)) return Error("ERR `eviction` is none of Eviction's values");
  if (!PolicyOf(options.sync)) return Error("ERR `sync` is none of Sync's values");
  if (options.databases < 1 || options.databases > EngineLayout::kMostDatabases)
    return Error("ERR `databases` must be between 1 and {}", EngineLayout::kMostDatabases);
  if (options.file.empty() && options.sync == Sync::kAlways)
    return Error("ERR `sync` needs a `file`");
  if (options.file.empty() && options.spill) return Error("ERR `spill` needs a `file`");
  if (options.memory_limit == 0 && options.spill)
    return Error("ERR `spill` needs a `memory_limit`");
  return absl::OkStatus();
}

}  // namespace spillway::embed
