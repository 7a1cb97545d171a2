// cjson.decode

#include "scripting/libraries/json.h"
#include "scripting/libraries/json_lexer.h"

namespace spillway {
namespace {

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
