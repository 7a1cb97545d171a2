#include "tool/time_argument.h"

#include <algorithm>

#include <absl/time/time.h>
#include <fmt/core.h>

namespace spillway {

std::optional<Millis> ParseIsoTime(std::string text) {
  std::ranges::replace(text, ',', '.');
  for (const char* const local :
       {"%E4Y-%m-%d%ET%H:%M:%E*S", "%E4Y-%m-%d %H:%M:%E*S", "%E4Y-%m-%d%ET%H:%M",
        "%E4Y-%m-%d %H:%M", "%E4Y%m%d%ET%H%M%E*S"}) {
    for (const char* const zone : {"%Ez", ""}) {
      absl::Time time;
      const std::string format = fmt::format("{}{}", local, zone);
      // The parser also takes the words for the infinite past and future.
      if (absl::ParseTime(format, text, absl::LocalTimeZone(), &time, nullptr) &&
          time != absl::InfinitePast() && time != absl::InfiniteFuture()) {
        return absl::ToUnixMillis(time);
      }
    }
  }
  return std::nullopt;
}

}  // namespace spillway
