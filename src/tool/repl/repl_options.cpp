#include "tool/repl/repl_options.h"

#include <limits>

#include "base/byte_size.h"
#include "base/numbers.h"

namespace spillway {

absl::StatusOr<ReplOptions> ReplOptions::Parse(std::span<const std::string_view> arguments) {
  ReplOptions options;
  for (size_t i = 0; i < arguments.size(); ++i) {
    const std::string_view word = arguments[i];
    const auto take_value = [&] { return ++i < arguments.size() ? arguments[i] : ""; };
    if (word == "--raw") {
      options.raw = true;
    } else if (word == "--maxmemory") {
      const int64_t bytes = ParseBytes(take_value()).value_or(-1);
      if (bytes < 0) return Error("--maxmemory needs a size, such as 512mb");
      options.store.memory_limit = bytes;
    } else if (word == "--databases") {
      const int64_t count = ParseInteger(take_value()).value_or(0);
      if (count < 1 || count > std::numeric_limits<int>::max())
        return Error("--databases needs a positive number");
      options.store.databases = static_cast<int>(count);
    } else if (word.starts_with('-')) {
      return Error("unknown option '{}'", word);
    } else if (word.empty()) {
      return Error("the file's name is empty");
    } else if (!options.store.file.empty()) {
      return Error("repl takes one file at most");
    } else {
      options.store.file = word;
    }
  }
  options.store.spill = !options.store.file.empty() && options.store.memory_limit != 0;
  return options;
}

}  // namespace spillway
