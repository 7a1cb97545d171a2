#include <filesystem>

#include <catch2/catch.hpp>

#include "base/os/machine.h"
#include "config/config_fixture.h"
#include "harness/project.h"

namespace spillway {
namespace {

using Catch::Contains;
using Catch::StartsWith;
using TextPairs = std::pair<std::string, std::string>;

std::string InUtf16(std::u16string_view text, bool big_endian) {
  std::string bytes;
  for (const char16_t unit : text) {
    bytes += static_cast<char>(big_endian ? unit >> 8 : unit);
    bytes += static_cast<char>(big_endian ? unit : unit >> 8);
  }
  return bytes;
}

TEST_CASE_METHOD(ConfigFixture, "a file has Redis's syntax") {
  REQUIRE(LoadFile("# it's a comment\n\n \t# and so is this\n"
                   "port 1\n  PORT\t2  \n"
                   "requirepass \"a b\\x00\\n\\\"#\"\n"
                   "logfile 'it\\'s\\n'\n"
                   "bind 127.0.0.1   -::1\n"
                   "hash-max-ziplist-entries 7\n"
                   "client-output-buffer-limit normal 1 2 3\n"
                   "client-output-buffer-limit pubsub 1kb 1k 4\n"
                   "Maxmemory-Policy ALLKEYS-LRU") == kNoError);
  CHECK(Value("port") == "2");
  CHECK(Value("requirepass") == std::string("a b\0\n\"#", 7));
  CHECK(Value("logfile") == "it's\\n");
  CHECK(Value("bind") == "127.0.0.1 -::1");
  CHECK(Value("hash-max-listpack-entries") == "7");
  CHECK(Value("client-output-buffer-limit") ==
        "normal 1 2 3 slave 268435456 67108864 60 pubsub 1024 1000 4");
  CHECK(Value("maxmemory-policy") == "allkeys-lru");
}

TEST_CASE_METHOD(ConfigFixture, "a file means the same however an editor saved it") {
  const std::u16string wide = u"port 7\r\nrequirepass pàß€😀\r\n";
  REQUIRE(LoadFile(GENERATE_REF(
              as<std::string>(), "port 7\r\nrequirepass pàß€😀\r\n", "port 7\rrequirepass pàß€😀\r",
              "\ufeffport 7\nrequirepass pàß€😀", "\ufeffport 7\n\ufeffrequirepass pàß€😀\n",
              "# caf\xe9\nport 7\nrequirepass pàß€😀\n", InUtf16(u"\ufeff" + wide, false),
              InUtf16(u"\ufeff" + wide, true))) == kNoError);
  CHECK(Value("port") == "7");
  CHECK(Value("requirepass") == "pàß€😀");
}

TEST_CASE_METHOD(ConfigFixture, "sizes take units") {
  const auto [given, bytes] = GENERATE(values<TextPairs>({{"5", "5"},
                                                          {"5b", "5"},
                                                          {"2k", "2000"},
                                                          {"2KB", "2048"},
                                                          {"3M", "3000000"},
                                                          {"3mb", "3145728"},
                                                          {"5g", "5000000000"},
                                                          {"5gB", "5368709120"}}));
  REQUIRE(LoadFile("maxmemory " + given) == kNoError);
  CHECK(Value("maxmemory") == bytes);
}

TEST_CASE_METHOD(ConfigFixture, "maxmemory takes a share of the usable memory") {
  const auto [given, divisor] =
      GENERATE(table<std::string, int64_t>({{"100%", 1}, {"50%", 2}, {"12.5%", 8}}));
  REQUIRE(LoadFile("maxmemory " + given) == kNoError);
  CHECK(config.Get("maxmemory").number == UsableMemory() / divisor);
}

TEST_CASE_METHOD(ConfigFixture, "an error names the file, the line and the cause") {
  const auto [line, cause] = GENERATE(values<TextPairs>({
      {"maxmemroy 1", R"(unknown option "maxmemroy"; the nearest is "maxmemory")"},
      {"MAXMEMORY_POLICY x", R"(the nearest is "maxmemory-policy")"},
      {"inlcude x", R"(the nearest is "include")"},
      {"port\u00a07", R"(unknown option "port\xc2\xa07")"},
      {"requirepass=secret", "requirepass: put a space before the value"},
      {"port", "port: wrong number of arguments, 0 instead of 1"},
      {"port 7 # seven", "a comment needs a line of its own"},
      {"requirepass two words", "a value with spaces needs quotes"},
      {"rename-command get", "wrong number of arguments, 1 instead of 2"},
      {"requirepass \"open", "Unbalanced quotes"},
      {"port 65536", "port: argument must be between 0 and 65535 inclusive"},
      {"port seven", "couldn't be parsed into an integer"},
      {"protected-mode true", "must be 'yes' or 'no'"},
      {"unixsocketperm 778", "octal"},
      {"loglevel loud", "one of the following: debug, verbose, notice, warning, nothing"},
      {"maxmemory 1.5gb", "must be a memory value"},
      {"maxmemory -1", "must be a memory value"},
      {"maxmemory 9999999999gb", "must be a memory value"},
      {"maxmemory 0%", "a percentage must be above 0"},
      {"maxmemory 101%", "a percentage must be above 0"},
      {"maxmemory nan%", "a percentage must be above 0"},
      {"activerehashing maybe", "must be 'yes' or 'no'"},
      {"include absent.conf", "Can't open 'absent.conf': No such file or directory"},
      {"include test.conf", "files include each other"},
      {"tls-protocols TLSv1.2 SSLv3", "among the following: TLSv1, TLSv1.1, TLSv1.2, TLSv1.3"},
      {"tls-auth-clients maybe", "one of the following: no, yes, optional"},
      {"user", "a name must follow"},
      {"loadmodule json.so", "loads no modules"},
      {"cluster-enabled yes", "no cluster mode"},
  }));
  CHECK_THAT(LoadFile("# first\r\n\r\n" + line), StartsWith("test.conf:3: ") && Contains(cause));
}

TEST_CASE_METHOD(ConfigFixture, "what is no configuration file is refused") {
  CHECK(Load({directory.PathOf("none")}) == "Can't open 'none': No such file or directory");
  CHECK_THAT(Load({directory.path()}), Contains("Is a directory"));
  CHECK_THAT(Load({"/dev/zero"}), Contains("too large"));
  CHECK_THAT(LoadFile(std::string("REDIS\0\1", 7)), Contains("is not text"));
  CHECK_THAT(LoadFile(InUtf16(u"# a\nport 7", false)), Contains("save it as UTF-8"));
  CHECK_THAT(LoadFile(InUtf16(u"\ufeffport 7", true) + "x"), Contains("UTF-16 at byte 14"));
}

TEST_CASE_METHOD(ConfigFixture, "bytes that are not UTF-8 stay as they are") {
  REQUIRE(LoadFile("requirepass p\xe4ss") == kNoError);
  CHECK(Value("requirepass") == "p\xe4ss");
}

TEST_CASE_METHOD(ConfigFixture, "included files count where they stand, and follow dir") {
  std::filesystem::create_directory(directory.PathOf("data"));
  directory.Write("base.conf", "port 2\ntimeout 2");
  directory.Write("data/b.conf", "hz 4");
  directory.Write("data/a.conf", "hz 3\ndatabases 3");
  REQUIRE(LoadFile("port 1\ninclude base.conf\ntimeout 1\n"
                   "dir data\ninclude *.conf\ninclude none-*.conf") == kNoError);
  CHECK(Value("port") == "2");
  CHECK(Value("timeout") == "1");
  CHECK(Value("hz") == "4");
  CHECK(Value("databases") == "3");

  directory.Write("data/a.conf", "\nhz x");
  CHECK_THAT(LoadFile("include a.conf"), StartsWith("test.conf:1: data/a.conf:2: hz: "));
}

TEST_CASE_METHOD(ConfigFixture, "flags win over the file, in each of their forms") {
  REQUIRE(Load({directory.Write("a.conf", "port 1\nhz 1\ntimeout 1\ndatabases 1"), "--port", "2",
                "--hz=3", "--timeout 4", "--save", "--bind", "127.0.0.1", "-::1", "--requirepass",
                "--a b"}) == kNoError);
  CHECK(Value("port") == "2");
  CHECK(Value("hz") == "3");
  CHECK(Value("timeout") == "4");
  CHECK(Value("databases") == "1");
  CHECK(Value("save").empty());
  CHECK(Value("bind") == "127.0.0.1 -::1");
  CHECK(Value("requirepass") == "--a b");
}

TEST_CASE_METHOD(ConfigFixture, "save lines add up, and a flag replaces them") {
  const std::string file = directory.Write("a.conf", "save 1 1\nsave \"\"\nsave 2 2\nsave 3 3 4 4");
  REQUIRE(Load({file}) == kNoError);
  CHECK(Value("save") == "2 2 3 3 4 4");
  REQUIRE(Load({file, "--save", "5", "5", "--save", "6 6"}) == kNoError);
  CHECK(Value("save") == "5 5 6 6");
}

TEST_CASE_METHOD(ConfigFixture, "a faulty command line is refused") {
  CHECK_THAT(Load({"--port"}), StartsWith("On the command line: port: wrong number"));
  CHECK_THAT(Load({"--prot", "1"}), Contains(R"(the nearest is "port")"));
  CHECK_THAT(Load({"--"}), Contains("unknown option"));
  CHECK_THAT(Load({"--requirepass \"open"}), Contains("Unbalanced quotes"));
  CHECK_THAT(Load({"/dev/null", "second.conf"}), Contains("only one file"));
}

TEST_CASE_METHOD(ConfigFixture,
                 "the sample file changes only the addresses, persistence and the memory limit") {
  REQUIRE(Load({compat::ProjectPath("conf/spillway.conf")}) == kNoError);
  const Config defaults;
  for (const Option& option : config.options()) {
    CAPTURE(option.name);
    const bool set = option.name == "bind" || option.name == "maxmemory" ||
                     option.name == "spill-to" || option.name == "save" ||
                     option.name == "appendonly";
    CHECK((Value(option.name) != defaults.Get(option.name).text) == set);
  }
}

TEST_CASE_METHOD(ConfigFixture, "the sample cache keeps nothing on disk") {
  REQUIRE(Load({compat::ProjectPath("conf/cache.conf")}) == kNoError);
  CHECK(Value("save").empty());
  CHECK(Value("appendonly") == "no");
}

}  // namespace
}  // namespace spillway
