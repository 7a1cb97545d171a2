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
  // Compiles a client's pattern, and refuses one that would cost too much for each byte of text.
  static absl::StatusOr<Glob> Parse(std::string_view pattern);
  // `pattern` must outlive the Glob.
  explicit Glob(std::string_view pattern);

  std::string_view pattern() const { return pattern_; }
  bool Matches(std::string_view text) const;

 private:
  // Stands for one byte of text: that byte itself, or from 256 on an index into `classes_`.
  using Element = uint32_t;
  using Segment = std::span<const Element>;

  Segment SegmentAt(size_t index) const;
  bool Accepts(Element element, char c) const;
  bool StartsWith(std::string_view text, Segment segment) const;
  // Removes `text` up to the end of the segment's first match. Returns false if there is none.
  bool SkipPast(std::string_view& text, Segment segment) const;
  bool SkipPastLong(std::string_view& text, Segment segment) const;

  std::string_view pattern_;
  // The compiled form stays empty for a short pattern, which is matched as it is written.
  std::vector<Element> elements_;
  std::vector<std::bitset<256>> classes_;
  std::vector<size_t> segment_ends_;  // a segment is what lies between stars
};

// Matches a pattern that is used only once, compiling it only if that pays.
bool GlobMatch(std::string_view pattern, std::string_view text);

}  // namespace spillway
