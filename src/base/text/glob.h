#pragma once

#include <bitset>
#include <cstdint>
#include <span>
#include <string_view>
#include <vector>

#include "base/status.h"

namespace spillway {

// One of Redis's glob patterns: *, ?, [abc], [^a-c] and \x. However many stars it has, matching
// takes time in proportion to the text.
class Glob {
 public:
  // For a client's pattern. It refuses those that would make that proportion a large one.
  static absl::StatusOr<Glob> Parse(std::string_view pattern);
  // `pattern` must outlive this.
  explicit Glob(std::string_view pattern);

  std::string_view pattern() const { return pattern_; }
  bool Matches(std::string_view text) const;

 private:
  // Stands for one byte of text: that byte itself, or from 256 on an index into `classes_`.
  using Element = uint32_t;
  using Stretch = std::span<const Element>;

  Stretch StretchAt(size_t index) const;
  bool Accepts(Element element, char c) const;
  bool StartsWith(std::string_view text, Stretch stretch) const;
  // Removes `text` up to the end of the first place that fits, if there is one.
  bool SkipPast(std::string_view& text, Stretch stretch) const;
  bool SkipPastLong(std::string_view& text, Stretch stretch) const;

  std::string_view pattern_;
  // These stay empty for a short pattern, which is matched as it is written.
  std::vector<Element> elements_;
  std::vector<std::bitset<256>> classes_;
  std::vector<size_t> stretch_ends_;  // a stretch is what lies between stars
};

// For a pattern that meets just one text.
bool GlobMatch(std::string_view pattern, std::string_view text);

}  // namespace spillway
