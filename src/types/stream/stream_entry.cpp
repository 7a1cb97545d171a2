#include "types/stream/stream_entry.h"

#include <algorithm>
#include <charconv>

#include "base/text/numbers.h"

namespace spillway {
namespace {

constexpr size_t kLongestStreamIdText = 127;

// Redis is laxer here than with other integers: it takes leading space, a sign and leading zeros,
// and refuses a negative number only in its usual form.
std::optional<uint64_t> ParseStreamIdPart(std::string_view text) {
  if (text.starts_with('-') && ParseInteger(text)) return std::nullopt;
  text.remove_prefix(std::min(text.find_first_not_of(" \t\n\v\f\r"), text.size()));
  const bool negative = text.starts_with('-');
  if (negative || text.starts_with('+')) text.remove_prefix(1);
  uint64_t part = 0;
  const auto [end, error] = std::from_chars(text.begin(), text.end(), part);
  if (error != std::errc() || end != text.end()) return std::nullopt;
  return negative ? 0 - part : part;
}

}  // namespace

std::optional<StreamId> StreamId::Parse(std::string_view text, uint64_t default_sequence) {
  if (text.size() > kLongestStreamIdText) return std::nullopt;
  const size_t dash = text.find('-');
  const std::optional<uint64_t> before = ParseStreamIdPart(text.substr(0, dash));
  const std::optional<uint64_t> after =
      dash == std::string_view::npos ? default_sequence : ParseStreamIdPart(text.substr(dash + 1));
  if (!before || !after) return std::nullopt;
  return StreamId{*before, *after};
}

std::optional<StreamId> StreamId::Next() const {
  if (*this == Max()) return std::nullopt;
  return StreamId{sequence == kMaxPart ? millis + 1 : millis, sequence + 1};
}

std::optional<StreamId> StreamId::Previous() const {
  if (*this == Min()) return std::nullopt;
  return StreamId{sequence == 0 ? millis - 1 : millis, sequence - 1};
}

StreamIdText::StreamIdText(StreamId id) {
  char* end = std::to_chars(text_.data(), text_.data() + kMaxDigits, id.millis).ptr;
  *end++ = '-';
  end = std::to_chars(end, end + kMaxDigits, id.sequence).ptr;
  size_ = static_cast<uint8_t>(end - text_.data());
}

}  // namespace spillway
