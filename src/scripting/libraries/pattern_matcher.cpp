// LuaMatcher, which runs the steps that pattern.cpp has read.

#include <absl/strings/ascii.h>

#include "scripting/interpreter.h"
#include "scripting/libraries/pattern.h"

namespace spillway {
namespace {

// Nothing if the letter names no class.
std::optional<bool> InLowerCaseClass(char letter, uint8_t byte) {
  switch (letter) {
    case 'a':
      return absl::ascii_isalpha(byte);
    case 'c':
      return absl::ascii_iscntrl(byte);
    case 'd':
      return absl::ascii_isdigit(byte);
    case 'l':
      return absl::ascii_islower(byte);
    case 'p':
      return absl::ascii_ispunct(byte);
    case 's':
      return absl::ascii_isspace(byte);
    case 'u':
      return absl::ascii_isupper(byte);
    case 'w':
      return absl::ascii_isalnum(byte);
    case 'x':
      return absl::ascii_isxdigit(byte);
    case 'z':
      return byte == 0;
    default:
      return std::nullopt;
  }
}

bool InLuaClass(uint8_t letter, uint8_t byte) {
  const bool negated = absl::ascii_isupper(letter);
  const std::optional<bool> inside = InLowerCaseClass(absl::ascii_tolower(letter), byte);
  return inside ? *inside != negated : letter == byte;
}

}  // namespace

bool LuaMatcher::MatchAt(size_t start) {
  start_ = at_ = start;
  while (!choices_.empty()) choices_.pop_back();  // clear() would free their memory
  for (size_t index = 0; index < pattern_.steps.size();) {
    Spend(1);
    if (Advance(index++)) continue;
    const std::optional<size_t> retried = Backtrack();
    if (!retried) return false;
    index = *retried;
  }
  return true;
}

bool LuaMatcher::Advance(size_t index) {
  using enum LuaPattern::Action;
  const Step& step = pattern_.steps[index];
  switch (step.action) {
    case kOpen:
      spans_[step.operand].start = at_;
      return true;
    case kClose:
      spans_[step.operand].end = at_;
      return true;
    case kFrontier:
      return !InSet(step.text, at_ == 0 ? '\0' : text_[at_ - 1]) &&
             InSet(step.text, at_ == text_.size() ? '\0' : text_[at_]);
    case kBalance:
      return PassBalanced(step.text[0], step.text[1]);
    case kBackReference:
      return PassCopyOf(step.operand);
    case kEnd:
      return at_ == text_.size();
    case kFault:
      RaiseText(lua_, step.text);
    default:
      return step.repetition == 0 ? AcceptsAt(step, at_++) : Repeat(index);
  }
}

bool LuaMatcher::Repeat(size_t index) {
  const Step& step = pattern_.steps[index];
  const size_t first = at_;
  const size_t least = step.repetition == '+' ? first + 1 : first;
  if (step.repetition == '?') {
    if (AcceptsAt(step, at_)) ++at_;
  } else if (step.repetition != '-') {
    while (AcceptsAt(step, at_)) ++at_;
    Spend(at_ - first);
  }
  if (at_ > least || step.repetition == '-') choices_.push_back({index, least, at_});
  return at_ >= least;
}

std::optional<size_t> LuaMatcher::Backtrack() {
  for (; !choices_.empty(); choices_.pop_back()) {
    Choice& choice = choices_.back();
    const Step& step = pattern_.steps[choice.step];
    const bool grows = step.repetition == '-';
    if (grows ? !AcceptsAt(step, choice.end) : choice.end == choice.least) continue;
    at_ = grows ? ++choice.end : --choice.end;
    return choice.step + 1;
  }
  return std::nullopt;
}

bool LuaMatcher::AcceptsAt(const Step& step, size_t place) {
  using enum LuaPattern::Action;
  if (place == text_.size()) return false;
  const auto byte = static_cast<uint8_t>(text_[place]);
  if (step.action == kByte) return byte == step.operand;
  if (step.action == kClass) return InLuaClass(step.operand, byte);
  return step.action == kAnyByte || InSet(step.text, byte);
}

bool LuaMatcher::InSet(std::string_view set, uint8_t byte) {
  Spend(set.size());
  const bool negated = set.front() == '^';
  // A range may end in a percent sign, and one that follows it then has the bracket to itself.
  const auto byte_at = [&](size_t at) {
    return static_cast<uint8_t>(at < set.size() ? set[at] : ']');
  };
  bool found = false;
  for (size_t at = negated ? 1 : 0; at < set.size() && !found;) {
    if (set[at] == '%') {
      found = InLuaClass(byte_at(at + 1), byte);
      at += 2;
    } else if (at + 2 < set.size() && set[at + 1] == '-') {
      found = byte_at(at) <= byte && byte <= byte_at(at + 2);
      at += 3;
    } else {
      found = byte_at(at++) == byte;
    }
  }
  return found != negated;
}

bool LuaMatcher::PassBalanced(char open, char close) {
  if (!text_.substr(at_).starts_with(open)) return false;
  const size_t first = at_++;
  size_t depth = 1;
  for (; depth > 0 && at_ < text_.size(); ++at_) {
    if (text_[at_] == close) {
      --depth;
    } else if (text_[at_] == open) {
      ++depth;
    }
  }
  Spend(at_ - first);
  return depth == 0;
}

bool LuaMatcher::PassCopyOf(size_t capture) {
  if (pattern_.captures[capture] == LuaPattern::Capture::kPosition) return false;
  const auto [start, end] = spans_[capture];
  Spend(end - start);
  if (!text_.substr(at_).starts_with(text_.substr(start, end - start))) return false;
  at_ += end - start;
  return true;
}

void LuaMatcher::PushCapture(size_t index) const {
  using enum LuaPattern::Capture;
  if (index == 0 && pattern_.captures.empty()) return PushString(lua_, whole());
  if (index >= pattern_.captures.size()) Raise(lua_, "invalid capture index");
  if (pattern_.captures[index] == kUnfinished) Raise(lua_, "unfinished capture");
  const auto [start, end] = spans_[index];
  if (pattern_.captures[index] == kPosition)
    return lua_pushinteger(lua_, static_cast<lua_Integer>(start + 1));
  PushString(lua_, text_.substr(start, end - start));
}

int LuaMatcher::PushCaptures(bool or_whole) const {
  const int count =
      or_whole && pattern_.captures.empty() ? 1 : static_cast<int>(pattern_.captures.size());
  luaL_checkstack(lua_, count, "too many captures");
  for (int index = 0; index < count; ++index) PushCapture(index);
  return count;
}

void LuaMatcher::Look() {
  work_ = 0;
  Interpreter::Of(lua_).Oversee(lua_);
}

}  // namespace spillway
