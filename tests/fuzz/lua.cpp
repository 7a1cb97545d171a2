// Bytes for the decoders that scripts have: cjson, cmsgpack and struct. The first byte chooses one.
// What they decode must come back the same once it has been encoded again.

#include <array>

#include "support/instance.h"

namespace spillway::fuzz {
namespace {

// `keeps` tells the tables and leaves that an encoding can represent.
constexpr std::string_view kLuaHelpers = R"(
  local function all(value, keeps, depth)
    if not keeps(value, depth) then return false end
    if type(value) ~= 'table' then return true end
    for key, item in pairs(value) do
      if type(key) == 'table' or not all(key, keeps, depth) or not all(item, keeps, depth + 1) then
        return false
      end
    end
    return true
  end
  local function same(a, b, slack)
    if type(a) ~= type(b) then return false end
    if type(a) == 'number' then
      return a == b or (a ~= a and b ~= b) or math.abs(a - b) <= slack * math.abs(a)
    end
    if type(a) ~= 'table' then return a == b end
    for key, item in pairs(a) do if not same(item, b[key], slack) then return false end end
    for key in pairs(b) do if a[key] == nil then return false end end
    return true
  end
)";

// Each returns 1 if all is well.
constexpr std::array<std::string_view, 3> kLuaChecks = {
    R"(local ok, value = pcall(cjson.decode, ARGV[1])
       local function finite(leaf) return type(leaf) ~= 'number' or math.abs(leaf) < 1e308 end
       if not ok or not all(value, finite, 0) then return 1 end
       return same(value, cjson.decode(cjson.encode(value)), 1e-13))",
    R"(pcall(cmsgpack.unpack_limit, ARGV[1], 2, 1)
       local ok, value = pcall(cmsgpack.unpack, ARGV[1])
       if not ok or not all(value, function(_, depth) return depth < 16 end, 0) then return 1 end
       return same(value, cmsgpack.unpack(cmsgpack.pack(value)), 0))",
    // A format, a line end, and data. A string whose length comes from the data cannot be packed.
    R"(local format, data = string.match(ARGV[1], '^([^\n]*)\n(.*)$')
       if not format then return 1 end
       local sized, size = pcall(struct.size, format)
       local values = {pcall(struct.unpack, format, data)}
       if not values[1] then return not sized or size > #data end
       local used = table.remove(values) - 1
       if sized and size ~= used then return 0 end
       if string.find(format, 'c0') then return 1 end
       local packed = struct.pack(format, unpack(values, 2))
       local again = {pcall(struct.unpack, format, packed)}
       table.remove(again)
       local function exact(leaf) return type(leaf) ~= 'number' or math.abs(leaf) < 2^53 end
       return #packed == used and (not all(values, exact, 0) or same(values, again, 0)))"};

class LuaTarget final : public Target {
 public:
  LuaTarget() {
    for (const std::string_view check : kLuaChecks) {
      const std::string reply =
          client_.Call({"script", "load", fmt::format("{}{}", kLuaHelpers, check)});
      Require(reply.starts_with("$40\r\n"), "a check does not compile: {}", reply);
      digests_.push_back(reply.substr(5, 40));
    }
  }

  void Run(std::string_view input) override {
    const std::string& digest = digests_[TakeByte(input) % digests_.size()];
    RequireSame(client_.Call({"evalsha", digest, "0", std::string(input)}), ":1\r\n",
                "the check's reply");
  }

  Texts Seeds() override {
    return {
        "\3"
        R"({"a":[1,-2.5e3,true,null],"b\n":{"c":"\u00e9\ud83d\ude00"},"d":[]})",
        "\1\x83\xa1m\x93\1\xd1\xff\1\xc3\xa1n\xcb\x40\x09\x21\xfb\x54\x44\x2d\x18\2\xd9\1o",
        "\2>!4bHi3dfsc2x\nmany more bytes than that" + std::string(8, '\0') + "needs",
        "\2<Bc0l\n\2mn12345678"};
  }

  Texts Words() override { return {"\\u", "\\ud800", "false", "1e999", "nan", "inf", "0x", "I16"}; }

  size_t longest_input() const override { return 1500; }

 private:
  Instance instance_;
  Client client_{instance_};
  Texts digests_;
};

}  // namespace

std::unique_ptr<Target> MakeLuaTarget() { return std::make_unique<LuaTarget>(); }

}  // namespace spillway::fuzz
