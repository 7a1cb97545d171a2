#pragma once

#include <memory>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <fmt/core.h>

#include "base/random.h"
#include "base/status.h"

namespace spillway::fuzz {

using Texts = std::vector<std::string>;

// One of libFuzzer's own mutations, which may add up to `most_growth` bytes.
std::string MutateBytes(std::string bytes, size_t most_growth = 64);

// A parser, and what must hold whatever it is given.
class Target {
 public:
  virtual ~Target() = default;

  // Ends the process if a property does not hold. No input may affect a later one.
  virtual void Run(std::string_view input) = 0;
  virtual Texts Seeds() = 0;
  // For libFuzzer's dictionary.
  virtual Texts Words() { return {}; }
  virtual std::string Mutate(std::string input, Random& /*random*/) {
    return MutateBytes(std::move(input));
  }
  virtual size_t longest_input() const { return 4096; }
};

[[noreturn]] void Fail(std::string_view what);

template <typename... Args>
void Require(bool holds, fmt::format_string<Args...> otherwise, Args&&... args) {
  if (!holds) Fail(fmt::format(otherwise, std::forward<Args>(args)...));
}
void RequireOk(const absl::Status& status, std::string_view what);
void RequireSame(std::string_view actual, std::string_view expected, std::string_view what);

// Zero if there is none.
uint8_t TakeByte(std::string_view& input);
// The parts between separators, empty ones too.
Texts SplitAt(std::string_view text, char separator);
// As in an inline request. None for a line whose quotes do not match.
Texts WordsOf(std::string_view line);
std::string Join(const Texts& parts, std::string_view separator);

template <typename Items>
const auto& PickFrom(const Items& items, Random& random) {
  return items[random.Below(items.size())];
}

// Each is defined in the file of its name.
std::unique_ptr<Target> MakeAclTarget();
std::unique_ptr<Target> MakeAofTarget();
std::unique_ptr<Target> MakeCommandsTarget();
std::unique_ptr<Target> MakeConfigTarget();
std::unique_ptr<Target> MakeDataFileTarget();
std::unique_ptr<Target> MakeGlobTarget();
std::unique_ptr<Target> MakeHandshakeTarget();
std::unique_ptr<Target> MakeHyperLogLogTarget();
std::unique_ptr<Target> MakeLuaTarget();
std::unique_ptr<Target> MakeOperationsTarget();
std::unique_ptr<Target> MakePrimaryTarget();
std::unique_ptr<Target> MakeRdbTarget();
std::unique_ptr<Target> MakeRespTarget();
std::unique_ptr<Target> MakeRestoreTarget();
std::unique_ptr<Target> MakeScdbTarget();

}  // namespace spillway::fuzz
