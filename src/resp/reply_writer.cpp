#include "resp/reply_writer.h"

#include <algorithm>
#include <array>
#include <charconv>

#include "base/memory/bytes.h"
#include "base/text/numbers.h"

namespace spillway {
namespace {

constexpr size_t kMaxHeaderSize = 24;

char* PutLineEnd(char* out) {
  out[0] = '\r';
  out[1] = '\n';
  return out + 2;
}

char* PutLine(char* out, std::string_view text) {
  return PutLineEnd(std::replace_copy_if(
      text.begin(), text.end(), out, [](char c) { return c == '\r' || c == '\n'; }, ' '));
}

inline char* PutHeader(char* out, char marker, int64_t number) {
  *out++ = marker;
  if (number >= 0 && number < 100) {
    if (number >= 10) *out++ = static_cast<char>('0' + number / 10);
    *out++ = static_cast<char>('0' + number % 10);
    return PutLineEnd(out);
  }
  return PutLineEnd(std::to_chars(out, out + 20, number).ptr);
}

}  // namespace

Replied ReplyWriter::Double(double value) {
  const NumberText text(value);
  return resp3() ? Line(',', text.view()) : Bulk(text.view());
}

Replied ReplyWriter::Bulk(std::string_view bytes) {
  char* out = out_.Reserve(kMaxHeaderSize + bytes.size() + 2);
  out = PutHeader(out, '$', static_cast<int64_t>(bytes.size()));
  out_.ExtendTo(PutLineEnd(CopyBytes(bytes, out)));
  return {};
}

Replied ReplyWriter::BigNumber(std::string_view digits) {
  if (resp3()) return Line('(', digits);
  Header('$', static_cast<int64_t>(digits.size()));
  out_.ExtendTo(PutLine(out_.Reserve(digits.size() + 2), digits));
  return {};
}

Replied ReplyWriter::Verbatim(std::string_view text, std::string_view format) {
  if (!resp3()) return Bulk(text);
  std::array<char, 4> prefix = {' ', ' ', ' ', ':'};
  format.copy(prefix.data(), 3);
  Header('=', static_cast<int64_t>(prefix.size() + text.size()));
  Raw({prefix.data(), prefix.size()});
  Raw(text);
  return Raw("\r\n");
}

Replied ReplyWriter::Line(char marker, std::string_view text) {
  char* out = out_.Reserve(text.size() + 3);
  *out++ = marker;
  out_.ExtendTo(PutLine(out, text));
  return {};
}

Replied ReplyWriter::Header(char marker, int64_t number) {
  out_.ExtendTo(PutHeader(out_.Reserve(kMaxHeaderSize), marker, number));
  return {};
}

Replied ReplyWriter::HeaderAt(size_t position, char marker, size_t count) {
  std::array<char, kMaxHeaderSize> header;
  out_.Insert(position,
              {header.data(), PutHeader(header.data(), marker, static_cast<int64_t>(count))});
  return {};
}

}  // namespace spillway
