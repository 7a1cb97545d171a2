#include "formats/import_visitor.h"

#include <algorithm>

namespace spillway {

KeyUsage KeyUsage::Of(UseMark mark, Millis now, const EngineSettings& settings) {
  const EvictionPolicy policy = settings.maxmemory_policy;
  if (IsLfu(policy)) return {.frequency = mark.Frequency(now, settings)};
  if (!IsLru(policy) && !IsLrm(policy)) return {};
  return {.idle_seconds = mark.IdleTime(now) / 1000};
}

std::optional<UseMark> KeyUsage::ToMark(Millis now, const EngineSettings& settings) const {
  const bool lfu = IsLfu(settings.maxmemory_policy);
  if (lfu && frequency) return UseMark::WithFrequency(*frequency, now);
  if (lfu || !idle_seconds) return std::nullopt;
  const auto seconds = static_cast<Millis>(std::min<uint64_t>(*idle_seconds, INT32_MAX));
  return UseMark::IdleFor(1000 * seconds, now);
}

}  // namespace spillway
