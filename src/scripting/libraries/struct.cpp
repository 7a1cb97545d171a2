// The library `struct`: values to and from the bytes of C structures.

#include <algorithm>
#include <bit>
#include <climits>
#include <optional>
#include <string>

#include "scripting/interpreter.h"
#include "scripting/libraries/libraries.h"

namespace spillway {
namespace {

struct StructField {
  bool is_integer() const {
    return std::string_view("bBhHlLTiI").find(letter) != std::string_view::npos;
  }
  bool is_signed() const { return letter >= 'a'; }

  char letter;
  size_t size;     // zero for a string of no fixed size
  size_t padding;  // the bytes of padding before the field
};

// Reads the format, which is argument 1.
class StructFormat {
 public:
  explicit StructFormat(lua_State* lua) : lua_(lua), rest_(luaL_checkstring(lua, 1)) {}

  // The next field, if it were to follow `offset` bytes.
  std::optional<StructField> Next(size_t offset) {
    while (!rest_.empty()) {
      const char letter = rest_.front();
      rest_.remove_prefix(1);
      if (TakeSetting(letter)) continue;
      const size_t size = TakeSize(letter);
      const size_t unit = size == 0 || letter == 'c' ? 1 : std::min(size, alignment_);
      return StructField{letter, size, (unit - (offset & (unit - 1))) & (unit - 1)};
    }
    return std::nullopt;
  }

  // Converts between the format's byte order and little-endian.
  std::string Reordered(std::string bytes) const {
    if (big_endian_) std::ranges::reverse(bytes);
    return bytes;
  }

 private:
  bool TakeSetting(char letter) {
    if (letter == '<' || letter == '>') big_endian_ = letter == '>';
    if (letter == '!') alignment_ = TakeCount(alignof(double));
    if (!std::has_single_bit(alignment_))
      Raise(lua_, "alignment {} is not a power of 2", alignment_);
    return letter == '<' || letter == '>' || letter == '!' || letter == ' ';
  }

  size_t TakeSize(char letter) {
    constexpr size_t kWidestInteger = 32;
    constexpr std::string_view kLetters = "sxbBhHflLTd";
    constexpr std::string_view kSizes = "01112248888";
    if (const size_t found = kLetters.find(letter); found != std::string_view::npos)
      return kSizes[found] - '0';
    if (letter == 'c') return TakeCount(1);
    if (letter != 'i' && letter != 'I')
      luaL_argerror(lua_, 1, fmt::format("invalid format option '{}'", letter).c_str());
    const size_t size = TakeCount(sizeof(int));
    if (size > kWidestInteger)
      Raise(lua_, "integral size {} is larger than limit of {}", size, kWidestInteger);
    return size;
  }

  size_t TakeCount(size_t otherwise) {
    const size_t digits = std::min(rest_.find_first_not_of("0123456789"), rest_.size());
    size_t count = digits == 0 ? otherwise : 0;
    for (const char digit : std::exchange(rest_, rest_.substr(digits)).substr(0, digits)) {
      count = 10 * count + (digit - '0');
      if (count > INT_MAX) Raise(lua_, "integral size overflow");
    }
    return count;
  }

  lua_State* lua_;
  std::string_view rest_;
  bool big_endian_ = std::endian::native == std::endian::big;
  size_t alignment_ = 1;
};

// Returns the bytes of `number` in little-endian order.
std::string BytesOfNumber(double number, const StructField& field) {
  auto bits = std::bit_cast<uint64_t>(number);
  if (field.letter == 'f') bits = std::bit_cast<uint32_t>(static_cast<float>(number));
  if (field.is_integer() && number >= 0x1p63) {
    bits = number < 0x1p64 ? static_cast<uint64_t>(number) : 0;
  } else if (field.is_integer()) {
    bits = TruncatedToInteger(number);
  }
  std::string bytes(field.size, '\0');
  for (char& byte : bytes) byte = static_cast<char>(std::exchange(bits, bits >> 8));
  return bytes;
}

double NumberOfBytes(std::string_view bytes, const StructField& field) {
  const size_t size = std::min(bytes.size(), sizeof(uint64_t));
  uint64_t bits = 0;
  for (size_t i = 0; i < size; ++i) bits |= uint64_t{static_cast<uint8_t>(bytes[i])} << (8 * i);
  if (field.letter == 'f') return std::bit_cast<float>(static_cast<uint32_t>(bits));
  if (field.letter == 'd') return std::bit_cast<double>(bits);
  if (!field.is_signed() || size == 0) return static_cast<double>(bits);
  const size_t spare_bits = 64 - 8 * size;
  return static_cast<double>(static_cast<int64_t>(bits << spare_bits) >> spare_bits);
}

int PackStruct(lua_State* lua) {
  StructFormat format(lua);
  lua_pushnil(lua);  // so that a missing argument is reported as nil
  std::string out;
  int argument = 2;
  while (const std::optional<StructField> field = format.Next(out.size())) {
    Interpreter::Of(lua).CheckRoom(lua, out.size());
    out.append(field->padding, '\0');
    if (field->letter == 'x') {
      out += '\0';
    } else if (field->letter == 'c' || field->letter == 's') {
      const std::string_view text = CheckString(lua, argument++);
      if (text.size() < field->size) luaL_argerror(lua, argument, "string too short");
      out += field->size == 0 ? text : text.substr(0, field->size);
      if (field->letter == 's') out += '\0';
    } else {
      out += format.Reordered(BytesOfNumber(luaL_checknumber(lua, argument++), *field));
    }
  }
  PushString(lua, out);
  return 1;
}

// For the format `c0`, pops the number that was unpacked last, which gives the string's size.
size_t PopPreviousSize(lua_State* lua, int first_result) {
  if (lua_gettop(lua) < first_result || lua_isnumber(lua, -1) == 0)
    Raise(lua, "format 'c0' needs a previous size");
  const int64_t size = TruncatedToInteger(lua_tonumber(lua, -1));
  lua_pop(lua, 1);
  return static_cast<size_t>(size);
}

// Returns the values, and the position after them.
int UnpackStruct(lua_State* lua) {
  StructFormat format(lua);
  const std::string_view data = CheckString(lua, 2);
  const lua_Integer start = luaL_optinteger(lua, 3, 1);
  if (start == 0) luaL_argerror(lua, 3, "offset must be 1 or greater");
  size_t offset = static_cast<size_t>(start) - 1;
  const int first_result = lua_gettop(lua) + 1;
  const auto take = [&](size_t size) {
    if (offset > data.size() || size > data.size() - offset)
      luaL_argerror(lua, 2, "data string too short");
    return data.substr(std::exchange(offset, offset + size), size);
  };
  while (const std::optional<StructField> field = format.Next(offset)) {
    luaL_checkstack(lua, 2, "too many results");
    take(field->padding);
    const std::string_view bytes = take(field->size);
    if (field->letter == 'c') {
      PushString(lua, field->size == 0 ? take(PopPreviousSize(lua, first_result)) : bytes);
    } else if (field->letter == 's') {
      const size_t end = data.find('\0', offset);
      if (end == std::string_view::npos) Raise(lua, "unfinished string in data");
      PushString(lua, take(end - offset));
      ++offset;
    } else if (field->letter != 'x') {
      lua_pushnumber(lua, NumberOfBytes(format.Reordered(std::string(bytes)), *field));
    }
  }
  lua_pushinteger(lua, static_cast<lua_Integer>(offset + 1));
  return lua_gettop(lua) - first_result + 1;
}

int SizeOfStruct(lua_State* lua) {
  StructFormat format(lua);
  size_t size = 0;
  while (const std::optional<StructField> field = format.Next(size)) {
    if (field->letter == 's') luaL_argerror(lua, 1, "option 's' has no fixed size");
    if (field->letter == 'c' && field->size == 0)
      luaL_argerror(lua, 1, "option 'c0' has no fixed size");
    size += field->padding + field->size;
  }
  lua_pushinteger(lua, static_cast<lua_Integer>(size));
  return 1;
}

}  // namespace

void PushStructLibrary(lua_State* lua) {
  lua_newtable(lua);
  SetFunctions(lua, {{"pack", PackStruct}, {"unpack", UnpackStruct}, {"size", SizeOfStruct}});
}

}  // namespace spillway
