#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace spillway {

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

  // As errors show it.
  std::string_view Name() const;

  Kind kind;
  size_t position;
  std::string_view text;  // of a string, until the next token; or what is wrong
  double number = 0;      // also of a boolean
};

// Cuts a JSON text into tokens. A fault is a token too, of the kind kError.
class JsonLexer {
 public:
  // A zero byte follows `text`. A `lenient` lexer takes whatever strtod does for a number.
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

}  // namespace spillway
