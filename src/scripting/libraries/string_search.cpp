// The functions of the library `string` that take a pattern.

#include <algorithm>
#include <cstring>

#include "scripting/libraries/libraries.h"
#include "scripting/libraries/pattern.h"

namespace spillway {
namespace {

// Returns the start offset from argument 3, which counts from the end if it is negative.
size_t StartOfSearch(lua_State* lua, std::string_view text) {
  const lua_Integer given = luaL_optinteger(lua, 3, 1);
  const lua_Integer size = std::ssize(text);
  return given < 0 ? std::max<lua_Integer>(size + given, 0)
                   : std::clamp<lua_Integer>(given - 1, 0, size);
}

bool SearchFrom(LuaMatcher& matcher, size_t& start, size_t last_start) {
  for (; start <= last_start; ++start) {
    if (matcher.MatchAt(start)) return true;
  }
  return false;
}

int ReturnNil(lua_State* lua) {
  lua_pushnil(lua);
  return 1;
}

int ReturnBounds(lua_State* lua, size_t start, size_t end) {
  lua_pushinteger(lua, static_cast<lua_Integer>(start + 1));
  lua_pushinteger(lua, static_cast<lua_Integer>(end));
  return 2;
}

template <bool kWantsBounds>
int SearchString(lua_State* lua) {
  const std::string_view text = CheckString(lua, 1);
  const std::string_view source = CheckString(lua, 2);
  size_t start = StartOfSearch(lua, text);
  if (kWantsBounds &&
      (lua_toboolean(lua, 4) != 0 || std::strpbrk(lua_tostring(lua, 2), "%.[(^$?*+-") == nullptr)) {
    // memmem takes linear time, whatever the two strings are.
    const auto* const found = static_cast<const char*>(
        memmem(text.data() + start, text.size() - start, source.data(), source.size()));
    if (found == nullptr) return ReturnNil(lua);
    return ReturnBounds(lua, found - text.data(), found - text.data() + source.size());
  }
  const LuaPattern pattern(lua, source, /*may_anchor=*/true);
  LuaMatcher matcher(lua, pattern, text);
  if (!SearchFrom(matcher, start, pattern.anchored ? start : text.size())) return ReturnNil(lua);
  const int bounds = kWantsBounds ? ReturnBounds(lua, start, matcher.end()) : 0;
  return bounds + matcher.PushCaptures(/*or_whole=*/!kWantsBounds);
}

// The iterator of gmatch. Its upvalues are the text, the pattern and the offset to continue from.
int NextMatch(lua_State* lua) {
  const std::string_view text = StringAt(lua, lua_upvalueindex(1));
  const LuaPattern pattern(lua, StringAt(lua, lua_upvalueindex(2)), /*may_anchor=*/false);
  auto start = static_cast<size_t>(lua_tointeger(lua, lua_upvalueindex(3)));
  LuaMatcher matcher(lua, pattern, text);
  if (!SearchFrom(matcher, start, text.size())) return 0;
  lua_pushinteger(lua, static_cast<lua_Integer>(std::max(matcher.end(), start + 1)));
  lua_replace(lua, lua_upvalueindex(3));
  return matcher.PushCaptures(/*or_whole=*/true);
}

int IterateMatches(lua_State* lua) {
  CheckString(lua, 1);
  CheckString(lua, 2);
  lua_settop(lua, 2);
  lua_pushinteger(lua, 0);
  lua_pushcclosure(lua, NextMatch, 3);
  return 1;
}

// The result of gsub, whose replacement is argument 3.
class Substitution {
 public:
  Substitution(lua_State* lua, LuaMatcher& matcher) : lua_(lua), matcher_(matcher) {
    luaL_buffinit(lua, &result_);
  }

  void Add(std::string_view bytes) { luaL_addlstring(&result_, bytes.data(), bytes.size()); }
  void Push() { luaL_pushresult(&result_); }

  void AddReplacement() {
    matcher_.Spend(1);
    if (lua_isstring(lua_, 3) != 0) return AddTemplate(StringAt(lua_, 3));
    if (lua_istable(lua_, 3)) {
      matcher_.PushCapture(0);
      lua_gettable(lua_, 3);
    } else {
      lua_pushvalue(lua_, 3);
      lua_call(lua_, matcher_.PushCaptures(/*or_whole=*/true), 1);
    }
    if (lua_isstring(lua_, -1) != 0) return luaL_addvalue(&result_);
    if (lua_toboolean(lua_, -1) != 0)
      Raise(lua_, "invalid replacement value (a {})", luaL_typename(lua_, -1));
    lua_pop(lua_, 1);
    Add(matcher_.whole());
  }

 private:
  void AddTemplate(std::string_view rest) {
    matcher_.Spend(rest.size());
    for (size_t mark = rest.find('%'); mark != std::string_view::npos; mark = rest.find('%')) {
      Add(rest.substr(0, mark));
      const char next = mark + 1 < rest.size() ? rest[mark + 1] : '\0';
      rest.remove_prefix(std::min(mark + 2, rest.size()));
      if (next >= '1' && next <= '9') {
        matcher_.PushCapture(next - '1');
        luaL_addvalue(&result_);
      } else {
        Add(next == '0' ? matcher_.whole() : std::string_view(&next, 1));
      }
    }
    Add(rest);
  }

  lua_State* lua_;
  LuaMatcher& matcher_;
  luaL_Buffer result_;  // in Lua's heap, so that the memory limit holds
};

int Substitute(lua_State* lua) {
  const std::string_view text = CheckString(lua, 1);
  const std::string_view source = CheckString(lua, 2);
  const int most = luaL_optint(lua, 4, INT32_MAX);
  if (lua_isstring(lua, 3) == 0 && !lua_istable(lua, 3) && !lua_isfunction(lua, 3))
    luaL_argerror(lua, 3, "string/function/table expected");
  const LuaPattern pattern(lua, source, /*may_anchor=*/true);
  LuaMatcher matcher(lua, pattern, text);
  Substitution substitution(lua, matcher);
  const size_t last_start = pattern.anchored ? 0 : text.size();
  size_t copied = 0;
  int count = 0;
  for (size_t start = 0; count < most && SearchFrom(matcher, start, last_start); ++count) {
    substitution.Add(text.substr(copied, start - copied));
    substitution.AddReplacement();
    copied = matcher.end();
    start = std::max(copied, start + 1);
  }
  substitution.Add(text.substr(copied));
  substitution.Push();
  lua_pushinteger(lua, count);
  return 2;
}

}  // namespace

void SetStringSearches(lua_State* lua) {
  SetFunctions(lua, {{"find", SearchString</*kWantsBounds=*/true>},
                     {"match", SearchString</*kWantsBounds=*/false>},
                     {"gmatch", IterateMatches},
                     {"gfind", IterateMatches},
                     {"gsub", Substitute}});
}

}  // namespace spillway
