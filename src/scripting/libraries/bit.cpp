// The library `bit`: operations on 32-bit integers, as Lua BitOp defines them.

#include <algorithm>
#include <bit>
#include <functional>
#include <string>

#include "scripting/libraries/libraries.h"

namespace spillway {
namespace {

// Adding kShifter leaves the number, rounded and modulo 2^32, in the low bits of the double.
uint32_t BitsAt(lua_State* lua, int argument) {
  constexpr double kShifter = 0x1.8p52;
  return static_cast<uint32_t>(std::bit_cast<uint64_t>(luaL_checknumber(lua, argument) + kShifter));
}

int ReturnBits(lua_State* lua, uint32_t bits) {
  lua_pushnumber(lua, static_cast<int32_t>(bits));
  return 1;
}

template <typename Operation>
int FoldBits(lua_State* lua) {
  uint32_t bits = BitsAt(lua, 1);
  for (int i = lua_gettop(lua); i > 1; --i) bits = Operation()(bits, BitsAt(lua, i));
  return ReturnBits(lua, bits);
}

template <auto kShift>
int ShiftBits(lua_State* lua) {
  const uint32_t bits = BitsAt(lua, 1);
  return ReturnBits(lua, kShift(bits, static_cast<int>(BitsAt(lua, 2) % 32)));
}

uint32_t ShiftLeft(uint32_t bits, int by) { return bits << by; }
uint32_t ShiftRight(uint32_t bits, int by) { return bits >> by; }
uint32_t ShiftRightWithSign(uint32_t bits, int by) { return static_cast<int32_t>(bits) >> by; }

// A negative number of digits asks for capitals.
int BitsToHex(lua_State* lua) {
  const uint32_t bits = BitsAt(lua, 1);
  const int64_t digits = lua_isnone(lua, 2) ? 8 : static_cast<int32_t>(BitsAt(lua, 2));
  const std::string all = digits < 0 ? fmt::format("{:08X}", bits) : fmt::format("{:08x}", bits);
  PushString(lua, all.substr(8 - std::min<int64_t>(std::abs(digits), 8)));
  return 1;
}

}  // namespace

void PushBitLibrary(lua_State* lua) {
  lua_newtable(lua);
  SetFunctions(
      lua,
      {{"tobit", [](lua_State* of) { return ReturnBits(of, BitsAt(of, 1)); }},
       {"bnot", [](lua_State* of) { return ReturnBits(of, ~BitsAt(of, 1)); }},
       {"bswap", [](lua_State* of) { return ReturnBits(of, __builtin_bswap32(BitsAt(of, 1))); }},
       {"band", FoldBits<std::bit_and<>>},
       {"bor", FoldBits<std::bit_or<>>},
       {"bxor", FoldBits<std::bit_xor<>>},
       {"lshift", ShiftBits<ShiftLeft>},
       {"rshift", ShiftBits<ShiftRight>},
       {"arshift", ShiftBits<ShiftRightWithSign>},
       {"rol", ShiftBits<std::rotl<uint32_t>>},
       {"ror", ShiftBits<std::rotr<uint32_t>>},
       {"tohex", BitsToHex}});
}

}  // namespace spillway
