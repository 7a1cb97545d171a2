// The implementation of cjson.decode.

#include <array>
#include <charconv>
#include <cstdint>
#include <cstdlib>
#include <optional>
#include <string>
#include <string_view>

#include <absl/strings/ascii.h>

#include "base/text/text.h"
#include "scripting/libraries/json.h"

namespace spillway {
namespace {

struct JsonToken {
  enum class Kind : uint8_t {
    kObjectBegin,
    kObjectEnd,
    kArrayBegin,
    kArrayEnd,
    kColon,
    kComma,
    kString,
    kNumber,
    kBoolean,
    kNull,
    kEnd,
    kError,
  };

  // The token's name in error messages.
  std::string_view Name() const;

  Kind kind;
  size_t position;
  std::string_view text;  // a string's contents, until the next token; or an error message
  double number = 0;      // a number's value, or 0 or 1 for a boolean
};

// Splits a JSON text into tokens. An error is a token too, of the kind kError.
class JsonLexer {
 public:
  // A zero byte must follow `text`. A `lenient` lexer accepts any number that strtod does.
  JsonLexer(std::string_view text, bool lenient) : text_(text), lenient_(lenient) {}

  JsonToken Next();
  size_t position() const { return position_; }

 private:
  char At(size_t offset) const {
    return position_ + offset < text_.size() ? text_[position_ + offset] : '\0';
  }
  JsonToken Failure(std::string_view why) const {
    return {JsonToken::Kind::kError, position_, why};
  }
  bool TakeWord(std::string_view word);
  bool AtIrregularNumber() const;
  JsonToken TakeNumber();
  JsonToken TakeString();
  bool TakeUnicodeEscape();
  std::optional<uint32_t> CodeUnitAt(size_t offset) const;

  std::string_view text_;
  bool lenient_;
  size_t position_ = 0;
  std::string unescaped_;
};

void AppendUtf8(std::string& out, uint32_t code_point) {
  constexpr std::array<uint32_t, 3> kFirstWithMoreBytes = {0x80, 0x800, 0x10000};
  constexpr std::array<uint32_t, 4> kLeadMarks = {0, 0xc0, 0xe0, 0xf0};
  size_t following = 0;
  for (const uint32_t first : kFirstWithMoreBytes) following += code_point >= first ? 1 : 0;
  out += static_cast<char>(kLeadMarks[following] | code_point >> (6 * following));
  while (following-- > 0) out += static_cast<char>(0x80 | (code_point >> (6 * following) & 0x3f));
}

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

// Whether the next token is a number that JSON does not allow: with a plus sign or leading zeros,
// hexadecimal, infinite or NaN.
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

// Builds Lua values from the tokens of a JSON text.
class JsonDecoder {
 public:
  JsonDecoder(lua_State* lua, std::string_view text, const JsonSettings& settings)
      : lua_(lua),
        lexer_(text, settings.decode_invalid_numbers != 0),
        max_depth_(settings.decode_max_depth),
        marks_arrays_(settings.decode_array_with_array_mt != 0) {}

  void PushDocument() {
    PushValue(lexer_.Next(), 0);
    Expect(lexer_.Next(), Kind::kEnd, "the end");
  }

 private:
  using Kind = JsonToken::Kind;

  void Expect(const JsonToken& token, Kind kind, std::string_view what) {
    if (token.kind == kind) return;
    Raise(lua_, "Expected {} but found {} at character {}", what, token.Name(), token.position + 1);
  }

  void PushValue(const JsonToken& token, int depth) {
    if (token.kind == Kind::kString) return PushString(lua_, token.text);
    if (token.kind == Kind::kNumber) return lua_pushnumber(lua_, token.number);
    if (token.kind == Kind::kBoolean) return lua_pushboolean(lua_, static_cast<int>(token.number));
    if (token.kind == Kind::kObjectBegin) return PushObject(depth + 1);
    if (token.kind == Kind::kArrayBegin) return PushArray(depth + 1);
    Expect(token, Kind::kNull, "value");
    lua_pushlightuserdata(lua_, nullptr);
  }

  void PushEmptyTable(int depth) {
    if (depth > max_depth_ || lua_checkstack(lua_, 3) == 0) {
      Raise(lua_, "Found too many nested data structures ({}) at character {}", depth,
            lexer_.position());
    }
    lua_newtable(lua_);
  }

  void PushObject(int depth) {
    PushEmptyTable(depth);
    JsonToken token = lexer_.Next();
    if (token.kind == Kind::kObjectEnd) return;
    for (;; token = lexer_.Next()) {
      Expect(token, Kind::kString, "object key string");
      PushString(lua_, token.text);
      Expect(lexer_.Next(), Kind::kColon, "colon");
      PushValue(lexer_.Next(), depth);
      lua_rawset(lua_, -3);
      token = lexer_.Next();
      if (token.kind == Kind::kObjectEnd) return;
      Expect(token, Kind::kComma, "comma or object end");
    }
  }

  // Each array gets a metatable of its own, so a script that changes one affects no other.
  void MarkAsArray() {
    lua_createtable(lua_, 0, 1);
    lua_pushboolean(lua_, 1);
    lua_setfield(lua_, -2, kJsonArrayMark);
    lua_setmetatable(lua_, -2);
  }

  void PushArray(int depth) {
    PushEmptyTable(depth);
    if (marks_arrays_) MarkAsArray();
    JsonToken token = lexer_.Next();
    if (token.kind == Kind::kArrayEnd) return;
    for (int index = 1;; ++index, token = lexer_.Next()) {
      PushValue(token, depth);
      lua_rawseti(lua_, -2, index);
      token = lexer_.Next();
      if (token.kind == Kind::kArrayEnd) return;
      Expect(token, Kind::kComma, "comma or array end");
    }
  }

  lua_State* lua_;
  JsonLexer lexer_;
  int max_depth_;
  bool marks_arrays_;
};

}  // namespace

void PushDecodedJson(lua_State* lua, std::string_view text, const JsonSettings& settings) {
  if (text.size() >= 2 && (text[0] == '\0' || text[1] == '\0'))
    Raise(lua, "JSON parser does not support UTF-16 or UTF-32");
  JsonDecoder(lua, text, settings).PushDocument();
}

}  // namespace spillway
