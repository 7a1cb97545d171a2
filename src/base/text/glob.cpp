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

// Visits the ranges of a character class, and returns whether the class is negated. `at` starts
// just past the '['. A class that is never closed runs to the end of the pattern.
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

// Matches without compiling the pattern, which takes up to pattern size x text size steps.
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
  constexpr size_t kLongestInnerSegment = 4096;
  if (pattern.size() > kLongestPattern)
    return Error("ERR the pattern is longer than {} bytes", kLongestPattern);
  Glob glob(pattern);
  for (size_t index = 1; index + 1 < glob.segment_ends_.size(); ++index) {
    if (glob.SegmentAt(index).size() <= kLongestInnerSegment) continue;
    return Error("ERR the pattern has more than {} characters between two stars",
                 kLongestInnerSegment);
  }
  return glob;
}

Glob::Glob(std::string_view pattern) : pattern_(pattern) {
  if (pattern.size() <= kLongestShortGlob) return;
  classes_.push_back(~std::bitset<256>());
  for (size_t at = 0; at < pattern.size();) {
    const char first = pattern[at++];
    if (first == '*') {
      if (segment_ends_.empty() || segment_ends_.back() != elements_.size())
        segment_ends_.push_back(elements_.size());
    } else if (first == '?') {
      elements_.push_back(kFirstGlobClass);
    } else if (first == '[') {
      elements_.push_back(kFirstGlobClass + static_cast<Element>(classes_.size()));
      classes_.push_back(BytesOfGlobClass(pattern, at));
    } else {
      elements_.push_back(RankOfChar(first == '\\' && at < pattern.size() ? pattern[at++] : first));
    }
  }
  segment_ends_.push_back(elements_.size());
}

// The first and last segments are anchored to the ends of the text. Each of the others takes its
// earliest match.
bool Glob::Matches(std::string_view text) const {
  if (segment_ends_.empty()) return MatchAsWritten(pattern_, text);
  const Segment first = SegmentAt(0);
  if (text.empty() || text.size() < elements_.size() || !StartsWith(text, first)) return false;
  if (segment_ends_.size() == 1) return text.size() == first.size();
  const Segment last = SegmentAt(segment_ends_.size() - 1);
  if (!StartsWith(text.substr(text.size() - last.size()), last)) return false;
  text = text.substr(first.size(), text.size() - first.size() - last.size());
  for (size_t index = 1; index + 1 < segment_ends_.size(); ++index) {
    if (!SkipPast(text, SegmentAt(index))) return false;
  }
  return true;
}

Glob::Segment Glob::SegmentAt(size_t index) const {
  return Segment(elements_)
      .first(segment_ends_[index])
      .subspan(index == 0 ? 0 : segment_ends_[index - 1]);
}

bool Glob::Accepts(Element element, char c) const {
  if (element < kFirstGlobClass) return element == RankOfChar(c);
  return classes_[element - kFirstGlobClass][RankOfChar(c)];
}

bool Glob::StartsWith(std::string_view text, Segment segment) const {
  return std::ranges::equal(segment, text.substr(0, segment.size()),
                            [this](Element element, char c) { return Accepts(element, c); });
}

bool Glob::SkipPast(std::string_view& text, Segment segment) const {
  if (segment.size() > kLongestShortGlob) return SkipPastLong(text, segment);
  for (; text.size() >= segment.size(); text.remove_prefix(1)) {
    if (!StartsWith(text, segment)) continue;
    text.remove_prefix(segment.size());
    return true;
  }
  return false;
}

// The shift-and algorithm, which tries 64 positions in one step: bit n of `fitting` says that the
// text so far ends in the segment's first n + 1 elements.
bool Glob::SkipPastLong(std::string_view& text, Segment segment) const {
  using Bits = std::vector<uint64_t>;
  Bits fitting((segment.size() + 63) / 64);
  std::array<Bits, 256> accepting;  // for each byte that has been met, the elements that accept it
  for (size_t at = 0; at < text.size(); ++at) {
    Bits& accepted = accepting[RankOfChar(text[at])];
    if (accepted.empty()) {
      accepted.resize(fitting.size());
      for (size_t n = 0; n < segment.size(); ++n)
        accepted[n / 64] |= uint64_t{Accepts(segment[n], text[at])} << n % 64;
    }
    uint64_t carry = 1;
    for (size_t word = 0; word < fitting.size(); ++word) {
      const uint64_t shifted = fitting[word] << 1 | carry;
      carry = fitting[word] >> 63;
      fitting[word] = shifted & accepted[word];
    }
    if (fitting.back() >> (segment.size() - 1) % 64 == 0) continue;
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
