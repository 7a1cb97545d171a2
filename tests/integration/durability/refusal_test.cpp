// Files that the server must not use, or not trust.

#include <filesystem>

#include <catch2/catch.hpp>

#include "fixtures/persistence.h"
#include "harness/run_all.h"

namespace spillway::compat {
namespace {

using Catch::Contains;
using Catch::StartsWith;

class FileFixture {
 public:
  // Starts a server on the directory.
  Server Open(const Flags& flags = {}) const {
    return Server(Lasting(InDirectory(directory, flags)));
  }

  void Create(const std::vector<std::string>& lines, int signal = SIGTERM) const {
    Server server = Open();
    Client client = server.Connect();
    RunAll(client, lines);
    server.Stop(signal);
  }

  std::string Contents() const { return ReadFile(directory.PathOf(kDataFile)); }

  void Overwrite(size_t offset, char byte) const {
    std::string contents = Contents();
    contents.at(offset) = byte;
    directory.Write(kDataFile, contents);
  }

  void CheckRefused(const Catch::MatcherBase<std::string>& message, const Flags& flags = {}) const {
    const std::string before = Contents();
    CHECK_THROWS_WITH(Open(flags), Contains("did not start") && message);
    CHECK((Contents() == before));
  }

  const TemporaryDirectory directory;
};

TEST_CASE_METHOD(FileFixture, "A second server on a file is refused", "[persistence][refusals]") {
  const Server first = Open();
  Client client = first.Connect();
  for (int lap = 1; lap <= 2; ++lap) {
    CHECK_THROWS_WITH(Open(), Contains("data.spillway is in use by another process"));
    CHECK(client("INCR n").integer() == lap);
    Compact(client);
  }
  const Server memory_only({"--dir", directory.path()});
  CHECK_THAT(memory_only.Connect()("CONFIG SET appendonly yes").ToString(), Contains("in use"));
  CHECK(Open({"--datafilename", "other"}).Connect()("DBSIZE") == ":0");
}

TEST_CASE_METHOD(FileFixture, "The server never starts empty over Redis's files",
                 "[persistence][refusals]") {
  const auto [name, flags] = GENERATE(table<std::string, Flags>({
      {"dump.rdb", {}},
      {"appendonlydir", {"--appendonly", "yes"}},
      {"own.rdb", {"--dbfilename", "own.rdb"}},
      {"owndir", {"--appendonly", "yes", "--appenddirname", "owndir"}},
  }));
  const Flags both = InDirectory(directory, flags);
  {
    Server redis = Server::Reference(both);
    Client client = redis.Connect();
    RunAll(client, {"SET k v", name.ends_with("rdb") ? "SAVE" : "PING"});
    redis.Stop();
  }
  const Server server = Open(flags);
  CHECK_THAT(server.Log(), Contains("Importing " + name));
  CHECK(server.Connect()("GET k") == "'v'");
}

TEST_CASE_METHOD(FileFixture, "A file that cannot be served is refused untouched",
                 "[persistence][refusals]") {
  Create({"SELECT 9", "SET k v"});
  SECTION("a newer version") {
    Overwrite(8, 99);
    CheckRefused(Contains("format version 99"));
  }
  SECTION("a damaged header") {
    Overwrite(50, 1);
    CheckRefused(Contains("damaged at offset 0") && Contains("spillway-tool check --repair"));
  }
  SECTION("some other file") {
    directory.Write(kDataFile, "not a database");
    CheckRefused(Contains("is not a Spillway data file"));
  }
  SECTION("too few databases") {
    CheckRefused(Contains("database 9") && Contains("`databases` is 9"), {"--databases", "9"});
    Create({"SWAPDB 9 1"});
    const Server server = Open({"--databases", "2"});
    CHECK(server.Connect().Pipeline({{"SELECT", "1"}, {"GET", "k"}})[1] == "'v'");
  }
}

TEST_CASE_METHOD(FileFixture, "A torn tail is cut and logged", "[persistence][refusals]") {
  Create({"SET kept v", "MULTI", "SET first v", "SET second torn-value", "EXEC"}, SIGKILL);
  directory.Write(kDataFile, Contents().substr(0, Contents().find("torn-value") + 4));
  Server server = Open();
  CHECK_THAT(server.Log(), Contains("Cut a torn tail"));
  CHECK(server.Connect()("KEYS *") == "['kept']");
  CHECK(server.Connect()("SET later v") == "+OK");
  Restart(server, SIGKILL);
  CHECK(server.Connect()("MGET kept first later") == "['v', nil, 'v']");
}

TEST_CASE_METHOD(FileFixture, "A damaged size is not taken for a torn tail",
                 "[persistence][refusals]") {
  Create({"SET first v", "SET second v", "SET third v"}, SIGKILL);
  const size_t size_byte = Contents().find("second") - 5;
  Overwrite(size_byte, GENERATE('\x03', '\x7f'));
  SECTION("if that is all") {
    const Server server = Open();
    CHECK(server.Connect()("MGET first third") == "['v', 'v']");
    CHECK_THAT(server.Connect()("GET second").ToString(), StartsWith("-IOERR"));
  }
  SECTION("if the name is damaged too") {
    Overwrite(Contents().find("second"), 'S');
    CheckRefused(Contains("damaged at offset"));
  }
}

TEST_CASE_METHOD(FileFixture, "Damage that names no key is never served",
                 "[persistence][refusals]") {
  Create({"RPUSH ids 1 2", "SET w:1 sound", "SET w:2 precious", "SET last v"});
  // With the name gone too, the key can only be known from the lookups that lead to it.
  Overwrite(Contents().find("w:2precious"), 'W');
  Overwrite(Contents().find("precious"), 'P');
  const Server server = Open();
  Client client = server.Connect();
  const std::string line = GENERATE("GET w:2", "MGET w:1 w:2", "APPEND w:2 x", "KEYS *",
                                    "SORT ids BY w:* ALPHA", "SORT ids GET w:* STORE out");
  CHECK_THAT(client(line).ToString(), StartsWith("-IOERR"));
  CHECK_THAT(client(line).ToString(),
             Contains("damaged at offset") && Contains("spillway-tool check --repair"));
  AwaitInfo(client, "warming_up", "0");
  CHECK_THAT(server.Log(), Contains("damaged at offset"));
  CHECK(client("MGET w:1 last out") == "['sound', 'v', nil]");
  CHECK(client("DBSIZE") == ":4");
}

}  // namespace
}  // namespace spillway::compat
