#include "scripting/reply_to_lua.h"

#include <charconv>
#include <cstdlib>

namespace spillway {
namespace {

class ReplyPusher {
 public:
  ReplyPusher(lua_State* lua, const char* reply) : lua_(lua), next_(reply) {}

  void PushValue() {
    const char marker = *next_++;
    const std::string_view line = TakeLine();
    switch (marker) {
      case ':':
        return lua_pushnumber(lua_, static_cast<double>(IntegerOf(line)));
      case '$':
        if (line.front() == '-') return lua_pushboolean(lua_, 0);
        PushString(lua_, TakeBytes(IntegerOf(line)));
        return;
      case '*':
        if (line.front() == '-') return lua_pushboolean(lua_, 0);
        PushArray(static_cast<int>(IntegerOf(line)));
        return;
      case '+':
        PushString(lua_, line);
        Wrap("ok");
        return;
      case '-':
        return PushErrorTable(lua_, line, /*counted=*/true);
      case ',':
        lua_pushnumber(lua_, std::strtod(line.data(), nullptr));
        Wrap("double");
        return;
      case '%':
      case '~':
        PushEntries(IntegerOf(line), /*with_values=*/marker == '%');
        Wrap(marker == '%' ? "map" : "set");
        return;
      case '=':
        PushVerbatim(TakeBytes(IntegerOf(line)));
        Wrap("verbatim_string");
        return;
      default:
        return lua_pushnil(lua_);
    }
  }

 private:
  static constexpr int kSlotsPerLevel = 5;

  static int64_t IntegerOf(std::string_view digits) {
    int64_t number = 0;
    std::from_chars(digits.data(), digits.data() + digits.size(), number);
    return number;
  }

  std::string_view TakeBytes(size_t size) { return {std::exchange(next_, next_ + size + 2), size}; }

  std::string_view TakeLine() {
    size_t size = 0;
    while (next_[size] != '\r') ++size;
    return TakeBytes(size);
  }

  // Replaces the value on top with {field = value}.
  void Wrap(const char* field) {
    lua_createtable(lua_, 0, 1);
    lua_insert(lua_, -2);
    lua_setfield(lua_, -2, field);
  }

  void PushArray(int count) {
    luaL_checkstack(lua_, kSlotsPerLevel, "in a reply");
    lua_createtable(lua_, count, 0);
    for (int index = 1; index <= count; ++index) {
      PushValue();
      lua_rawseti(lua_, -2, index);
    }
  }

  void PushEntries(int64_t count, bool with_values) {
    luaL_checkstack(lua_, kSlotsPerLevel, "in a reply");
    lua_newtable(lua_);
    for (; count > 0; --count) {
      PushValue();
      with_values ? PushValue() : lua_pushboolean(lua_, 1);
      lua_rawset(lua_, -3);
    }
  }

  void PushVerbatim(std::string_view bytes) {
    lua_newtable(lua_);
    SetText(lua_, "string", bytes.substr(4));
    SetText(lua_, "format", bytes.substr(0, 3));
  }

  lua_State* lua_;
  const char* next_;
};

}  // namespace

void PushReply(lua_State* lua, std::string_view reply) {
  ReplyPusher(lua, reply.data()).PushValue();
}

}  // namespace spillway
