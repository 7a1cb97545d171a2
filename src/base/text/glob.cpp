#include "base/text/glob.h"

#include <algorithm>
#include <array>
#include <climits>

namespace spillway {
namespace {

constexpr size_t kLongestShortGlob = 64;
constexpr uint32_t kFirstGlobClass = 256;

// A byte's place in the order of `char`, which ranges follow as they do in Redis.
uint32_t RankOfChar(char c) { return static_cast<uint32_t>(c - CHAR_MIN); }

// `at` is just past the '['. A class that is never closed runs to the end of the pattern. Returns
// whether it is negated.
template <typename VisitRange>
bool ReadGlobClass(std::string_view pattern, size_t& at, VisitRange visit) {
  const bool negated = at < pattern.size() && pattern[at] == '^';
  if (negated) ++at;
  while (at < pattern.size() && pattern[at] != ']') {
    if (pattern[at] == '\\' && at + 1 < pattern.size()) {
      visit(pattern[at + 1], pattern[at + 1]);
      at += 2;
    } else if (at + 2 < pattern.size() && pattern[at + 1] == '-') {
      visit(std::min(pattern[at], pattern[at + 2]), std::max(pattern[at], pattern[at + 2]));
      at += 3;
    } else {
      visit(pattern[at], pattern[at]);
      ++at;
    }
  }
  if (at < pattern.size()) ++at;
  return negated;
}

std::bitset<256> BytesOfGlobClass(std::string_view pattern, size_t& at) {
  std::bitset<256> bytes;
  const bool negated = ReadGlobClass(pattern, at, [&](char low, char high) {
    bytes |= ~std::bitset<256>() >> (255 - (high - low)) << RankOfChar(low);
  });
  return negated ? ~bytes : bytes;
}

// Matches one byte against the element at `at`, and moves `at` past that element.
bool MatchElement(std::string_view pattern, size_t& at, char c) {
  const char first = pattern[at++];
  if (first == '?') return true;
  if (first == '\\' && at < pattern.size()) return pattern[at++] == c;
  if (first != '[') return first == c;
  bool found = false;
  const bool negated =
      ReadGlobClass(pattern, at, [&](char low, char high) { found |= low <= c && c <= high; });
  return found != negated;
}

// Needs no preparation, but takes up to pattern x text steps.
bool MatchAsWritten(std::string_view pattern, std::string_view text) {
  if (text.empty()) return pattern.empty();  // in Redis not even a star matches the empty text
  // Only the latest star needs a second try: it can swallow whatever an earlier one could.
  size_t after_star = 0;
  size_t retry_from = 0;
  size_t at = 0;
  for (size_t next = 0; next < text.size();) {
    if (at < pattern.size() && pattern[at] == '*') {
      after_star = ++at;
      retry_from = next;
      if (at == pattern.size()) return true;
    } else if (at < pattern.size() && MatchElement(pattern, at, text[next])) {
      ++next;
    } else if (after_star != 0) {
      at = after_star;
      next = ++retry_from;
    } else {
      return false;
    }
  }
  return pattern.find_first_not_of('*', at) == std::string_view::npos;
}

}  // namespace

absl::StatusOr<Glob> Glob::Parse(std::string_view pattern) {
  constexpr size_t kLongestPattern = size_t{1} << 20;
  constexpr size_t kLongestInnerStretch = 4096;
  if (pattern.size() > kLongestPattern)
    return Error("ERR the pattern is longer than {} bytes", kLongestPattern);
  Glob glob(pattern);
  for (size_t index = 1; index + 1 < glob.stretch_ends_.size(); ++index) {
    if (glob.StretchAt(index).size() <= kLongestInnerStretch) continue;
    return Error("ERR the pattern has more than {} characters between two stars",
                 kLongestInnerStretch);
  }
  return glob;
}

Glob::Glob(std::string_view pattern) : pattern_(pattern) {
  if (pattern.size() <= kLongestShortGlob) return;
  classes_.push_back(~std::bitset<256>());
  for (size_t at = 0; at < pattern.size();) {
    const char first = pattern[at++];
    if (first == '*') {
      if (stretch_ends_.empty() || stretch_ends_.back() != elements_.size())
        stretch_ends_.push_back(elements_.size());
    } else if (first == '?') {
      elements_.push_back(kFirstGlobClass);
    } else if (first == '[') {
      elements_.push_back(kFirstGlobClass + static_cast<Element>(classes_.size()));
      classes_.push_back(BytesOfGlobClass(pattern, at));
    } else {
      elements_.push_back(RankOfChar(first == '\\' && at < pattern.size() ? pattern[at++] : first));
    }
  }
  stretch_ends_.push_back(elements_.size());
}

// The first and last stretches have fixed places. Each of the others takes the first that fits.
bool Glob::Matches(std::string_view text) const {
  if (stretch_ends_.empty()) return MatchAsWritten(pattern_, text);
  const Stretch first = StretchAt(0);
  if (text.empty() || text.size() < elements_.size() || !StartsWith(text, first)) return false;
  if (stretch_ends_.size() == 1) return text.size() == first.size();
  const Stretch last = StretchAt(stretch_ends_.size() - 1);
  if (!StartsWith(text.substr(text.size() - last.size()), last)) return false;
  text = text.substr(first.size(), text.size() - first.size() - last.size());
  for (size_t index = 1; index + 1 < stretch_ends_.size(); ++index) {
    if (!SkipPast(text, StretchAt(index))) return false;
  }
  return true;
}

Glob::Stretch Glob::StretchAt(size_t index) const {
  return Stretch(elements_)
      .first(stretch_ends_[index])
      .subspan(index == 0 ? 0 : stretch_ends_[index - 1]);
}

bool Glob::Accepts(Element element, char c) const {
  if (element < kFirstGlobClass) return element == RankOfChar(c);
  return classes_[element - kFirstGlobClass][RankOfChar(c)];
}

bool Glob::StartsWith(std::string_view text, Stretch stretch) const {
  return std::ranges::equal(stretch, text.substr(0, stretch.size()),
                            [this](Element element, char c) { return Accepts(element, c); });
}

bool Glob::SkipPast(std::string_view& text, Stretch stretch) const {
  if (stretch.size() > kLongestShortGlob) return SkipPastLong(text, stretch);
  for (; text.size() >= stretch.size(); text.remove_prefix(1)) {
    if (!StartsWith(text, stretch)) continue;
    text.remove_prefix(stretch.size());
    return true;
  }
  return false;
}

// Tries 64 places in one step: bit n of `fitting` says that the text so far ends in the stretch's
// first n + 1 elements.
bool Glob::SkipPastLong(std::string_view& text, Stretch stretch) const {
  using Bits = std::vector<uint64_t>;
  Bits fitting((stretch.size() + 63) / 64);
  std::array<Bits, 256> accepting;  // for each byte that has been met, the elements that accept it
  for (size_t at = 0; at < text.size(); ++at) {
    Bits& accepted = accepting[RankOfChar(text[at])];
    if (accepted.empty()) {
      accepted.resize(fitting.size());
      for (size_t n = 0; n < stretch.size(); ++n)
        accepted[n / 64] |= uint64_t{Accepts(stretch[n], text[at])} << n % 64;
    }
    uint64_t carry = 1;
    for (size_t word = 0; word < fitting.size(); ++word) {
      const uint64_t shifted = fitting[word] << 1 | carry;
      carry = fitting[word] >> 63;
      fitting[word] = shifted & accepted[word];
    }
    if (fitting.back() >> (stretch.size() - 1) % 64 == 0) continue;
    text.remove_prefix(at + 1);
    return true;
  }
  return false;
}

bool GlobMatch(std::string_view pattern, std::string_view text) {
  constexpr size_t kFewSteps = size_t{64} << 10;
  if (pattern.size() <= kLongestShortGlob || pattern.size() * text.size() <= kFewSteps)
    return MatchAsWritten(pattern, text);
  return Glob(pattern).Matches(text);
}

}  // namespace spillway
