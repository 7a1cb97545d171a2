#include "scripting/libraries/pattern.h"

#include <utility>

#include "scripting/interpreter.h"

namespace spillway {
namespace {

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

  // Its first member may be a closing bracket.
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

}  // namespace spillway
