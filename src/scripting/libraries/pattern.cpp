#include "scripting/libraries/pattern.h"

#include <utility>

#include <absl/strings/ascii.h>

#include "scripting/interpreter.h"

namespace spillway {
namespace {

// Compiles the text of a Lua pattern, one step at a time.
class LuaPatternReader {
 public:
  using Step = LuaPattern::Step;

  LuaPatternReader(std::string_view source, LuaPattern& pattern)
      : rest_(source), captures_(pattern.captures) {}

  bool done() const { return rest_.empty(); }

  Step Next() {
    const char first = Take(1).front();
    if (first == '(') return Open();
    if (first == ')') return Close();
    if (first == '$' && done()) return {kEnd};
    if (first == '%') return Escape();
    if (first == '[') return Repeated(Set(kSet));
    return Repeated({first == '.' ? kAnyByte : kByte, static_cast<uint8_t>(first)});
  }

 private:
  using enum LuaPattern::Action;
  using enum LuaPattern::Capture;

  std::string_view Take(size_t size) {
    return std::exchange(rest_, rest_.substr(size)).substr(0, size);
  }
  bool TakeIf(char c) { return rest_.starts_with(c) && !Take(1).empty(); }

  Step Fault(std::string_view message) {
    rest_ = {};
    return {.action = kFault, .text = message};
  }

  Step Repeated(Step step) {
    const char next = done() ? '\0' : rest_.front();
    if (next == '?' || next == '*' || next == '+' || next == '-') step.repetition = Take(1).front();
    return step;
  }

  Step Open() {
    if (captures_.size() == LuaPattern::kMostCaptures) return Fault("too many captures");
    captures_.push_back(TakeIf(')') ? kPosition : kUnfinished);
    return {kOpen, static_cast<uint8_t>(captures_.size() - 1)};
  }

  Step Close() {
    for (size_t index = captures_.size(); index-- > 0;) {
      if (captures_[index] != kUnfinished) continue;
      captures_[index] = kText;
      return {kClose, static_cast<uint8_t>(index)};
    }
    return Fault("invalid pattern capture");
  }

  Step Escape() {
    if (done()) return Fault("malformed pattern (ends with '%')");
    const char letter = Take(1).front();
    if (letter == 'b')
      return rest_.size() < 2 ? Fault("unbalanced pattern") : Step{kBalance, 0, 0, Take(2)};
    if (letter == 'f')
      return TakeIf('[') ? Set(kFrontier) : Fault("missing '[' after '%f' in pattern");
    if (letter < '0' || letter > '9') return Repeated({kClass, static_cast<uint8_t>(letter)});
    const auto index = static_cast<uint8_t>(letter - '1');
    if (index < captures_.size() && captures_[index] != kUnfinished) return {kBackReference, index};
    return Fault("invalid capture index");
  }

  // Reads a set in brackets, whose first member may be a closing bracket.
  Step Set(LuaPattern::Action action) {
    const size_t first = rest_.starts_with('^') ? 1 : 0;
    for (size_t at = first; at < rest_.size(); at += rest_[at] == '%' ? 2 : 1) {
      if (rest_[at] == ']' && at > first) return {action, 0, 0, Take(at + 1).substr(0, at)};
    }
    return Fault("malformed pattern (missing ']')");
  }

  std::string_view rest_;
  decltype(LuaPattern::captures)& captures_;
};

// Whether `byte` is in the class that `letter` names. Returns nothing if it names no class.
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

LuaPattern::LuaPattern(lua_State* lua, std::string_view source, bool may_anchor) {
  constexpr size_t kMostRepetitions = 5000;
  constexpr size_t kStepsPerCheck = 4096;
  source = source.substr(0, source.find('\0'));
  anchored = may_anchor && source.starts_with('^');
  size_t repetitions = 0;
  for (LuaPatternReader reader(source.substr(anchored ? 1 : 0), *this); !reader.done();) {
    steps.push_back(reader.Next());
    if (steps.back().repetition != 0 && ++repetitions > kMostRepetitions)
      Raise(lua, "pattern too complex");
    if (steps.size() % kStepsPerCheck == 0)
      Interpreter::Of(lua).CheckRoom(lua, steps.size() * sizeof(Step));
  }
}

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
  // If a range ends in a percent sign and another follows, the second one escapes the closing
  // bracket.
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

void LuaMatcher::CheckForKill() {
  work_ = 0;
  Interpreter::Of(lua_).Oversee(lua_);
}

}  // namespace spillway
