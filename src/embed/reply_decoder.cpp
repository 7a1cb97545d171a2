#include "embed/reply_decoder.h"

#include <algorithm>
#include <limits>

#include "base/text/numbers.h"

namespace spillway::embed {
namespace {

// Also takes the line end that follows.
std::string_view TakeText(std::string_view& bytes, size_t size) {
  const std::string_view text = bytes.substr(0, size);
  bytes.remove_prefix(std::min(text.size() + 2, bytes.size()));
  return text;
}

Reply TextReply(Reply::Type type, std::string_view text) {
  return {.type = type, .text = std::string(text)};
}

// There may be fewer than `count`, since CLIENT REPLY can silence a part of EXEC's reply.
Reply TakeElements(std::string_view& bytes, Reply::Type type, int64_t count) {
  Reply reply{.type = type};
  reply.elements.reserve(std::min<size_t>(count, bytes.size()));
  for (; count > 0 && !bytes.empty(); --count) reply.elements.push_back(DecodeReply(bytes));
  return reply;
}

}  // namespace

Reply DecodeReply(std::string_view& bytes) {
  using enum Reply::Type;
  constexpr size_t kFormatSize = sizeof "txt:" - 1;
  const char marker = bytes.front();
  const std::string_view line = TakeText(bytes, bytes.find('\r')).substr(1);
  switch (marker) {
    case '+':
      return TextReply(kStatus, line);
    case '-':
      return TextReply(kError, line);
    case '(':
      return TextReply(kBigNumber, line);
    case '#':
      return {.type = kBoolean, .integer = line == "t" ? 1 : 0};
    case ',':
      return {.type = kDouble,
              .text = std::string(line),
              .number = ParseDouble(line).value_or(std::numeric_limits<double>::quiet_NaN())};
    default:
      break;
  }
  const int64_t number = ParseInteger(line).value_or(-1);
  if (marker == ':') return {.type = kInteger, .integer = number};
  if (number < 0) return {};
  switch (marker) {
    case '$':
      return TextReply(kString, TakeText(bytes, number));
    case '=':
      return TextReply(kVerbatim, TakeText(bytes, number).substr(kFormatSize));
    case '%':
      return TakeElements(bytes, kMap, 2 * number);
    case '~':
      return TakeElements(bytes, kSet, number);
    case '>':
      return TakeElements(bytes, kPush, number);
    default:
      return TakeElements(bytes, kArray, number);
  }
}

}  // namespace spillway::embed
