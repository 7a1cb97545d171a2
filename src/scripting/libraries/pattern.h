#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string_view>

#include <absl/container/inlined_vector.h>

#include "scripting/lua_stack.h"

namespace spillway {

// A pattern of Lua 5.1, compiled to a sequence of steps. It has no alternatives, so which capture a
// parenthesis belongs to is known before any text is seen.
struct LuaPattern {
  static constexpr size_t kMostCaptures = 32;

  enum class Action : uint8_t {
    kAnyByte,
    kByte,
    kClass,  // such as %d
    kSet,    // `text` is what stands between the brackets
    kFrontier,
    kBalance,  // `text` is the two delimiters
    kOpen,
    kClose,
    kBackReference,
    kEnd,
    kFault,  // `text` is an error, which Lua raises only if matching gets this far
  };
  enum class Capture : uint8_t { kUnfinished, kText, kPosition };

  struct Step {
    Action action;
    uint8_t operand = 0;  // the byte, the letter of the class, or the index of the capture
    char repetition = 0;  // one of ?*+- or none
    std::string_view text;
  };

  // `source` must outlive the pattern. As in Lua 5.1, a zero byte ends it.
  LuaPattern(lua_State* lua, std::string_view source, bool may_anchor);

  bool anchored = false;
  absl::InlinedVector<Step, 16> steps;
  absl::InlinedVector<Capture, kMostCaptures> captures;
};

// Matches a pattern in one text. Unlike Lua's own matcher it can be interrupted, which matters
// because a short pattern can backtrack for years.
class LuaMatcher {
 public:
  LuaMatcher(lua_State* lua, const LuaPattern& pattern, std::string_view text)
      : lua_(lua), pattern_(pattern), text_(text) {}

  // Whether a match begins exactly at `start`. The methods below describe the latest match.
  bool MatchAt(size_t start);
  size_t end() const { return at_; }
  std::string_view whole() const { return text_.substr(start_, at_ - start_); }

  // The whole match stands in for the first capture of a pattern that has none.
  void PushCapture(size_t index) const;
  // Pushes the captures, and returns how many.
  int PushCaptures(bool or_whole) const;

  // Counts work, and periodically checks whether the script has been killed.
  void Spend(size_t work) {
    work_ += work;
    if (work_ > kWorkPerCheck) [[unlikely]]
      CheckForKill();
  }

 private:
  using Step = LuaPattern::Step;
  static constexpr size_t kWorkPerCheck = size_t{1} << 16;

  // A repetition that has other lengths to try.
  struct Choice {
    size_t step;
    size_t least;  // the earliest position where the repetition may end
    size_t end;
  };
  struct Span {
    size_t start;
    size_t end;
  };

  bool Advance(size_t index);
  bool Repeat(size_t index);
  // Tries the latest choice at another length, and returns the step to continue from.
  std::optional<size_t> Backtrack();
  bool AcceptsAt(const Step& step, size_t place);
  bool InSet(std::string_view set, uint8_t byte);
  bool PassBalanced(char open, char close);
  bool PassCopyOf(size_t capture);
  void CheckForKill();

  lua_State* lua_;
  const LuaPattern& pattern_;
  std::string_view text_;
  size_t start_ = 0;
  size_t at_ = 0;
  size_t work_ = 0;
  absl::InlinedVector<Choice, 8> choices_;
  std::array<Span, LuaPattern::kMostCaptures> spans_{};
};

}  // namespace spillway
