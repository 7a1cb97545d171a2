// The libraries that scripts can use, beside Redis's.

#include <catch2/catch.hpp>

#include "fixtures/scripting.h"

namespace spillway::compat {
namespace {

// Each item takes the place of the @ in `pattern`.
std::vector<std::string> ScriptsOf(const std::string& pattern,
                                   const std::vector<std::string>& items) {
  std::vector<std::string> scripts;
  scripts.reserve(items.size());
  for (const std::string& item : items)
    scripts.push_back(std::string(pattern).replace(pattern.find('@'), 1, item));
  return scripts;
}

TEST_CASE("cjson encodes as in Redis", "[scripting]") {
  CheckSameScripts(ScriptsOf(
      "return cjson.encode(@)",
      {"", "nil", "{}", "{1, 2.5, -0.1, 1e15, 2^53, 1e-7, true, cjson.null}", "{[1] = 1, [4] = 4}",
       "{[20] = 1}", "{[1.5] = 1}", "{a = {b = {}}, [0] = 1, c = 2}", "{[true] = 1}", "{tostring}",
       "0/0", "1/0", R"('"\\/\0\8\t\n\12\r\31\127\200')",
       "(function() local t = {} t[1] = t return t end)()"}));
}

TEST_CASE("cjson decodes as in Redis", "[scripting]") {
  CheckSameScripts(
      ScriptsOf("local json = cjson.new() json.encode_invalid_numbers(true) "
                "return json.encode({json.decode([==[@]==])})",
                {"",
                 " [1, -2.5e3, true, false, null, {\"a\": []}] ",
                 "[1,]",
                 "[1 2]",
                 "{1: 2}",
                 "{\"a\" 1}",
                 "{\"a\": 1,}",
                 "{\"a\": 1]",
                 "1 1",
                 "tru",
                 "\"open",
                 "-",
                 "+1",
                 "0x1f",
                 "012",
                 "-inf",
                 "NaN",
                 "1e999",
                 R"("\"\\\/\b\f\n\r\t\u0000\u00e9\u20ac\ud83d\ude00")",
                 R"("\x")",
                 R"("\u12")",
                 R"("\ud83d")",
                 R"("\ude00")",
                 R"("\u+123")",
                 std::string(1001, '['),
                 "'a'"}));
}

TEST_CASE("cjson's settings work as in Redis", "[scripting]") {
  CheckSameScripts(ScriptsOf(
      "local json = cjson.new() @",
      {"return {json.encode_sparse_array(true, 3)}",
       "json.encode_sparse_array(true) return json.encode({[20] = 1})",
       "json.encode_number_precision(3) return {json.encode(1/3), cjson.encode(1/3)}",
       "json.encode_number_precision(15)", "json.encode_max_depth(1) return json.encode({{}})",
       "json.decode_max_depth(1) return json.decode('[ [] ]')",
       "return {json.encode_invalid_numbers('null'), json.encode(1/0)}",
       "json.decode_invalid_numbers('off') return json.decode('01')",
       "json.decode_invalid_numbers(false) return json.decode('inf')",
       "return json.encode_keep_buffer('perhaps')", "return json.encode_max_depth(1, 2)",
       "return json.decode('\\0[')", "return {json._NAME, json._VERSION}"}));
}

TEST_CASE("cmsgpack works as in Redis", "[scripting]") {
  CheckSameScripts(ScriptsOf(
      "local bytes = cmsgpack.pack(@) "
      "return {redis.sha1hex(bytes), cmsgpack.pack(cmsgpack.unpack(bytes)) == bytes}",
      {"", "0, 127, 128, 255, 256, 65535, 65536, 2^32 - 1, 2^32, 2^62, 2^63, 2^70",
       "-1, -32, -33, -128, -129, -32768, -32769, -2^31, -2^31 - 1, -2^63",
       "0.5, 0.1, 1e300, 1/0, -1/0, true, false, nil, tostring",
       "'', ('x'):rep(31), ('x'):rep(32), ('x'):rep(255), ('x'):rep(256), ('x'):rep(65536)",
       "{}, {1, {2}}, {a = 1}, {[2] = 1}, {('x'):rep(16):byte(1, -1)}",
       "(function() local t = {} for i = 1, 70000 do t[i] = i end return t end)()",
       "(function() local t = {} t[1] = t return t end)()"}));
  CheckSameScripts(ScriptsOf(
      "return {cmsgpack.@}",
      {"unpack('')", "unpack('\\193')", "unpack('\\196\\1a')", "unpack('\\163ab')",
       R"(unpack('\221\255\255\255\255'))", R"(unpack('\129\192\1'))", R"(unpack('\222\0\1\1\2'))",
       R"(unpack('\207\255\255\255\255\255\255\255\254'))", R"(unpack_one('\1\2\3'))",
       R"(unpack_one('\1\2\3', 2))", "unpack_one('\\1', 2)", R"(unpack_limit('\1\2\3', 2))",
       R"(unpack_limit('\1\2\3', 0, 1))", R"(unpack_limit('\1\2\3', 0))"}));
}

TEST_CASE("cmsgpack refuses endless nesting", "[scripting]") {
  const Server server;
  Client client = server.Connect();
  CHECK_THAT(Eval(client, "return cmsgpack.unpack(('\\145'):rep(100000))"),
             Catch::StartsWith("-ERR user_script:1: stack overflow"));
}

TEST_CASE("struct works as in Redis", "[scripting]") {
  CheckSameScripts(
      ScriptsOf("return {struct.@}", {"pack('bBhHlLTiI', -1, 255, -2, 2, -3, 2^63, 4, -5, 5.9)",
                                      "pack('>i3 <I10 >f d', -2, 3, 1.5, 0.1)",
                                      "pack('!4 b i x h !8 d', 1, 2, 3, 4)",
                                      "pack('c2 c0 s', 'abc', 'de', 'f')",
                                      "pack('c3', 'a')",
                                      "pack('i')",
                                      "pack('y')",
                                      "pack('i33', 1)",
                                      "pack('!3')",
                                      "pack('c99999999999')",
                                      R"(unpack('>h B i3', '\255\254\255\255\255\253'))",
                                      "unpack('B c0 s', '\\2abcd\\0e')",
                                      R"(unpack('<f x', '\0\0\0\64\0'))",
                                      "unpack('!2 b h', 'abcd')",
                                      "unpack('b', 'ab', 2)",
                                      "unpack('b', 'ab', 0)",
                                      "unpack('b', 'ab', -1)",
                                      "unpack('i', 'ab')",
                                      "unpack('s', 'ab')",
                                      "unpack('c0', 'ab')",
                                      "unpack('b c0', '\\255a')",
                                      "size('!8 b d c3')",
                                      "size('s')",
                                      "size('c0')"}));
}

TEST_CASE("bit, math and the basic functions work as in Redis", "[scripting]") {
  CheckSameScripts(ScriptsOf(
      "return {@}",
      {"bit.tobit(2^32 + 5), bit.tobit(2^31), bit.tobit(-1.5), bit.bnot('7')",
       "bit.bswap(0x01020384)", "bit.band(7, 14, 12), bit.bor(1, 2, 2^31), bit.bxor(5, 3)",
       "bit.lshift(1, 33), bit.rshift(-1, 4), bit.arshift(-256, 4)",
       "bit.rol(2^31, 1), bit.ror(1, 1)",
       "bit.tohex(255), bit.tohex(-1, -4), bit.tohex(1, 0), bit.tohex(1, 99), bit.tohex(1, -2^31)",
       "bit.band()", "math.random(1000000), math.random(-5, 5), tostring(math.random())",
       "math.random(0)", "math.random(2, 1)", "math.random(1, 2, 3)", "unpack({1, 2, 3}, 2)",
       "unpack({}, 0, 2^31 - 1)", "unpack({}, -2^31, 2^31 - 1)", "loadstring('return 1 + 1')()",
       "loadstring('return (')", "load(function() return {} end)",
       "load(coroutine.wrap(function() coroutine.yield('return ') coroutine.yield(7) end))()"}));
  CheckSameScripts({"math.randomseed(-7) return {math.random(1000000), math.random(1000000)}"});
}

}  // namespace
}  // namespace spillway::compat
