#include "scripting/libraries/json_lexer.h"

#include <array>
#include <charconv>
#include <cstdlib>

#include <absl/strings/ascii.h>

#include "base/text/text.h"
#include "scripting/libraries/json.h"

namespace spillway {
namespace {

void AppendUtf8(std::string& out, uint32_t code_point) {
  constexpr std::array<uint32_t, 3> kFirstWithMoreBytes = {0x80, 0x800, 0x10000};
  constexpr std::array<uint32_t, 4> kLeadMarks = {0, 0xc0, 0xe0, 0xf0};
  size_t following = 0;
  for (const uint32_t first : kFirstWithMoreBytes) following += code_point >= first ? 1 : 0;
  out += static_cast<char>(kLeadMarks[following] | code_point >> (6 * following));
  while (following-- > 0) out += static_cast<char>(0x80 | (code_point >> (6 * following) & 0x3f));
}

}  // namespace

std::string_view JsonToken::Name() const {
  constexpr auto kNames = std::to_array<std::string_view>(
      {"T_OBJ_BEGIN", "T_OBJ_END", "T_ARR_BEGIN", "T_ARR_END", "T_COLON", "T_COMMA", "T_STRING",
       "T_NUMBER", "T_BOOLEAN", "T_NULL", "T_END"});
  return kind == Kind::kError ? text : kNames[static_cast<size_t>(kind)];
}

JsonToken JsonLexer::Next() {
  using enum JsonToken::Kind;
  constexpr std::string_view kPunctuation = "{}[]:,";  // in the order of their kinds
  while (At(0) == ' ' || At(0) == '\t' || At(0) == '\n' || At(0) == '\r') ++position_;
  const size_t start = position_;
  const char first = At(0);
  if (first == '"') return TakeString();
  if (first == '\0') return {kEnd, start};
  if (const size_t found = kPunctuation.find(first); found != std::string_view::npos)
    return {static_cast<JsonToken::Kind>(found), position_++};
  if (TakeWord("true")) return {kBoolean, start, "", 1};
  if (TakeWord("false")) return {kBoolean, start, "", 0};
  if (TakeWord("null")) return {kNull, start};
  const bool irregular = AtIrregularNumber();
  if (first == '-' || absl::ascii_isdigit(first))
    return irregular && !lenient_ ? Failure("invalid number") : TakeNumber();
  return irregular && lenient_ ? TakeNumber() : Failure("invalid token");
}

bool JsonLexer::TakeWord(std::string_view word) {
  if (!text_.substr(position_).starts_with(word)) return false;
  position_ += word.size();
  return true;
}

// One that JSON does not allow: with a plus sign or leading zeros, hexadecimal, infinite or NaN.
bool JsonLexer::AtIrregularNumber() const {
  if (At(0) == '+') return true;
  const size_t sign = At(0) == '-' ? 1 : 0;
  if (At(sign) == '0') return LowerCase(At(sign + 1)) == 'x' || absl::ascii_isdigit(At(sign + 1));
  const std::string_view word = text_.substr(position_ + sign, 3);
  return EqualsIgnoreCase(word, "inf") || EqualsIgnoreCase(word, "nan");
}

JsonToken JsonLexer::TakeNumber() {
  const char* const start = text_.data() + position_;
  char* end = nullptr;
  const JsonToken token{JsonToken::Kind::kNumber, position_, "", std::strtod(start, &end)};
  if (end == start) return Failure("invalid number");
  position_ += end - start;
  return token;
}

JsonToken JsonLexer::TakeString() {
  const size_t start = position_++;
  unescaped_.clear();
  while (true) {
    const size_t run = position_;
    while (At(0) != '"' && At(0) != '\\' && At(0) != '\0') ++position_;
    unescaped_ += text_.substr(run, position_ - run);
    if (At(0) == '\0') return Failure("unexpected end of string");
    if (At(0) == '"') break;
    if (const size_t found = kJsonEscapeLetters.find(At(1)); found != std::string_view::npos) {
      unescaped_ += kJsonEscapedBytes[found];
      position_ += 2;
    } else if (At(1) != 'u') {
      return Failure("invalid escape code");
    } else if (!TakeUnicodeEscape()) {
      return Failure("invalid unicode escape code");
    }
  }
  ++position_;
  return {JsonToken::Kind::kString, start, unescaped_};
}

bool JsonLexer::TakeUnicodeEscape() {
  constexpr size_t kEscapeSize = 6;
  const auto is_surrogate = [](uint32_t unit, uint32_t half) { return (unit & 0xfc00) == half; };
  const std::optional<uint32_t> unit = CodeUnitAt(0);
  if (!unit || is_surrogate(*unit, 0xdc00)) return false;
  uint32_t code_point = *unit;
  if (is_surrogate(*unit, 0xd800)) {
    const std::optional<uint32_t> low = CodeUnitAt(kEscapeSize);
    if (!low || !is_surrogate(*low, 0xdc00)) return false;
    code_point = 0x10000 + ((*unit & 0x3ff) << 10 | (*low & 0x3ff));
    position_ += kEscapeSize;
  }
  position_ += kEscapeSize;
  AppendUtf8(unescaped_, code_point);
  return true;
}

std::optional<uint32_t> JsonLexer::CodeUnitAt(size_t offset) const {
  if (At(offset) != '\\' || At(offset + 1) != 'u' || At(offset + 5) == '\0') return std::nullopt;
  const char* const digits = text_.data() + position_ + offset + 2;
  uint32_t unit = 0;
  if (std::from_chars(digits, digits + 4, unit, 16).ptr != digits + 4) return std::nullopt;
  return unit;
}

}  // namespace spillway
