// A pattern, a line end, and a text. The answer must be that of a plain automaton.

#include "base/text/glob.h"

#include <algorithm>
#include <bitset>
#include <optional>

#include "support/target.h"

namespace spillway::fuzz {
namespace {

using ByteSet = std::bitset<256>;

// Takes what follows a '['. Ranges compare as `char` does, and may be given backwards.
ByteSet TakeClass(std::string_view& rest) {
  const bool negated = rest.starts_with('^');
  if (negated) TakeByte(rest);
  ByteSet bytes;
  while (!rest.empty() && !rest.starts_with(']')) {
    const uint8_t first = TakeByte(rest);
    if (first == '\\' && !rest.empty()) {
      bytes.set(TakeByte(rest));
    } else if (rest.size() >= 2 && rest.starts_with('-')) {
      TakeByte(rest);
      const auto [low, high] =
          std::minmax({static_cast<char>(first), static_cast<char>(TakeByte(rest))});
      for (int step = 0; step <= high - low; ++step) bytes.set(static_cast<uint8_t>(low + step));
    } else {
      bytes.set(first);
    }
  }
  TakeByte(rest);
  return negated ? ~bytes : bytes;
}

// Nothing for a star.
std::optional<ByteSet> TakeElement(std::string_view& rest) {
  const uint8_t first = TakeByte(rest);
  if (first == '*') return std::nullopt;
  if (first == '?') return ~ByteSet();
  if (first == '[') return TakeClass(rest);
  return ByteSet().set(first == '\\' && !rest.empty() ? TakeByte(rest) : first);
}

bool ReferenceMatch(std::string_view pattern, std::string_view text) {
  if (text.empty()) return pattern.empty();  // as in Redis
  // For each length, whether the elements so far can match that much of the text.
  std::vector<bool> reached(text.size() + 1);
  reached[0] = true;
  while (!pattern.empty()) {
    const std::optional<ByteSet> element = TakeElement(pattern);
    std::vector<bool> next(reached.size());
    next[0] = !element && reached[0];
    for (size_t i = 0; i < text.size(); ++i) {
      next[i + 1] = element ? reached[i] && element->test(static_cast<uint8_t>(text[i]))
                            : next[i] || reached[i + 1];
    }
    reached = std::move(next);
  }
  return reached.back();
}

class GlobTarget final : public Target {
 public:
  void Run(std::string_view input) override {
    const size_t end = input.find('\n');
    if (end == std::string_view::npos) return;
    // A copy of its own, so that a read past its end shows.
    const std::vector<char> copy(input.begin(), input.begin() + end);
    const std::string_view pattern(copy.data(), copy.size());
    const std::string_view text = input.substr(end + 1);
    const bool matches = ReferenceMatch(pattern, text);
    Require(GlobMatch(pattern, text) == matches && Glob(pattern).Matches(text) == matches,
            "the reference disagrees");
  }

  // Long patterns, and long stretches between stars, are matched in ways of their own.
  Texts Seeds() override {
    const std::string run(66, 'a');
    return {"a*b?c*\naxxbyc",
            "*[a-c][^x\\]]\\**\nzzb!*",
            "*a*a*ab\naaaaab",
            "[z-a\nm",
            "a\\\na\\",
            fmt::format("b*[^b]{0}?*c\nba{0}{0}c", run),
            fmt::format("[{}-c]*?b*\\[*[x-z]\nbabb[[y", run)};
  }

  Texts Words() override { return {"*", "?", "[", "[^", "]", "-", "\\"}; }

  size_t longest_input() const override { return 256; }
};

}  // namespace

std::unique_ptr<Target> MakeGlobTarget() { return std::make_unique<GlobTarget>(); }

}  // namespace spillway::fuzz
