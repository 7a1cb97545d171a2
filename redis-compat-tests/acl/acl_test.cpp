// Users, their passwords, and what the server tells of them.

#include "fixtures/acl.h"

#include <set>

#include "fixtures/same_replies.h"

namespace spillway::compat {
namespace {

using Catch::Contains;
using Catch::StartsWith;

constexpr std::string_view kWrongPass =
    "-WRONGPASS invalid username-password pair or user is disabled.";

TEST_CASE("ACL's subcommands check their arguments as Redis does", "[acl]") {
  CheckSameReplies({
      "ACL",
      "ACL nope",
      "ACL WHOAMI",
      "ACL WHOAMI a",
      "ACL SETUSER 'a b'",
      R"(ACL SETUSER "a\x00b")",
      "ACL SETUSER b",
      "ACL SETUSER a on",
      "ACL SETUSER c on nonsense",
      "ACL USERS",
      "ACL GETUSER c",
      "ACL DELUSER a default",
      "ACL DELUSER a a c",
      "ACL USERS",
      "ACL CAT nope",
      "ACL CAT all",
      "ACL CAT read write",
      "ACL GENPASS 0",
      "ACL GENPASS 4097",
      "ACL GENPASS x",
      "ACL GENPASS 1 2",
      "ACL LOG x",
      "ACL LOG -1",
      "ACL LOG 1 2",
      "ACL LOG reset",
      "ACL DRYRUN nobody GET k",
      "ACL DRYRUN b nope",
      "ACL DRYRUN b CONFIG nope",
      "ACL DRYRUN b GET",
      "ACL DRYRUN b CONFIG",
      "ACL LOAD",
      "ACL SAVE",
      "CLIENT KILL USER b",
      "CLIENT KILL USER DEFAULT",
      "CONFIG GET acl-pubsub-default",
      "CONFIG GET acllog-max-len",
      "CONFIG SET aclfile x",
      "CONFIG SET acl-pubsub-default x",
  });
}

TEST_CASE_METHOD(AclFixture, "A user is listed as in Redis 7.2", "[acl]") {
  SetUser("a");
  SetUser("b on >abc %R~r* ~k %W~r* &c +@read -GET +config|get -config|set +select|1 (+set %W~w)");
  SetUser("c +@all -config|get -config|set -@hash -get +config +@hash");
  CHECK(admin("ACL LIST").Texts() ==
        std::vector<std::string>{
            "user a off sanitize-payload resetchannels -@all",
            "user b on sanitize-payload "
            "#ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad ~r* ~k "
            "resetchannels &c -@all +@read -get +config|get -config|set +select|1 "
            "(%W~w resetchannels -@all +set)",
            "user c off sanitize-payload resetchannels +@all -get +config +@hash",
            "user default on nopass sanitize-payload ~* &* +@all"});
}

TEST_CASE_METHOD(AclFixture, "A connection acts as the user that it last logged in as", "[acl]") {
  SetUser("ann on >one >two +@connection +acl|whoami");
  Client client = server.Connect();
  CHECK(client("AUTH ann three") == kWrongPass);
  CHECK(client("AUTH Ann one") == kWrongPass);
  CHECK(client("ACL WHOAMI") == "'default'");
  CHECK(client("HELLO 3 AUTH ann two").type == '%');
  CHECK(client("AUTH ann three") == kWrongPass);
  CHECK(client("ACL WHOAMI") == "'ann'");
  CHECK_THAT(admin("CLIENT LIST").text, Contains(" user=ann ") && Contains(" user=default "));

  SetUser("ann <two");
  CHECK(server.Connect()("AUTH ann two") == kWrongPass);
  CHECK(server.Connect()("AUTH ann one") == "+OK");
  SetUser("ann off");
  CHECK(server.Connect()("AUTH ann one") == kWrongPass);
  CHECK(client("PING") == "+PONG");
  CHECK(client("RESET") == "+RESET");
  CHECK(client("ACL WHOAMI") == "'default'");
}

TEST_CASE("requirepass is the password of the default user", "[acl]") {
  CheckSameReplies(
      {
          "AUTH first",
          "ACL SETUSER default >second",
          "RESET",
          "PING",
          "AUTH second",
          "CONFIG SET requirepass third",
          "AUTH second",
          "AUTH first",
          "AUTH third",
          "ACL SETUSER default nopass",
          "CONFIG GET requirepass",
          "AUTH third",
          "RESET",
          "ACL SETUSER ann on nopass +@all",
          "ACL SETUSER default off",
          "PING",
          "RESET",
          "PING",
          "AUTH default any",
          "AUTH ann any",
          "PING",
      },
      {"--requirepass", "first"});
}

TEST_CASE_METHOD(AclFixture, "A CONFIG SET that fails leaves the passwords alone", "[acl]") {
  SetUser("default >kept");
  REQUIRE(admin("CONFIG SET requirepass new maxclients 4000000000").is_error());
  REQUIRE(admin("CONFIG SET hz 20") == "+OK");
  CHECK(server.Connect()("AUTH new") == kWrongPass);
  CHECK(server.Connect()("AUTH kept") == "+OK");
}

TEST_CASE_METHOD(AclFixture, "GENPASS gives as many random digits as the bits need", "[acl]") {
  CHECK_THAT(admin("ACL GENPASS").text, Catch::Matches("[0-9a-f]{64}"));
  CHECK(admin("ACL GENPASS") != admin("ACL GENPASS"));
  CHECK(admin("ACL GENPASS 5").text.size() == 2);
  const std::string longest = admin("ACL GENPASS 4096").text;
  CHECK(longest.size() == 1024);
  CHECK(std::set(longest.begin(), longest.end()).size() == 16);
}

TEST_CASE_METHOD(AclFixture, "ACL LOG and INFO count denials", "[acl]") {
  Client client = As("ann", "+get +publish +multi ~k");
  for (const char* line : {"GET a", "SET k v", "GET a", "PUBLISH c m", "AUTH bob x", "MULTI",
                           "CONFIG GET a", "GET a"}) {
    client(line);
  }
  admin("ACL DRYRUN ann SET k v");
  const Reply log = admin("ACL LOG");
  std::vector<std::string> entries;
  for (const Reply& entry : log.elements) {
    entries.emplace_back();
    for (const char* field : {"entry-id", "count", "reason", "context", "object", "username"}) {
      entries.back() += entry.Field(field).text + " ";
    }
  }
  CHECK(entries ==
        std::vector<std::string>{"5 1 key multi a ann ", "4 1 command multi config|get ann ",
                                 "3 1 auth toplevel AUTH bob ", "2 1 channel toplevel c ann ",
                                 "0 2 key toplevel a ann ", "1 1 command toplevel set ann "});
  CHECK_THAT(log[0].Field("client-info").text, Contains(" cmd=get user=ann ") && !Contains("\n"));
  CHECK(log[4].Field("timestamp-created").integer() <= log[5].Field("timestamp-created").integer());
  CHECK(log[4].Field("timestamp-last-updated").integer() >=
        log[5].Field("timestamp-last-updated").integer());
  CHECK(admin("ACL LOG 2").elements.size() == 2);
  CHECK(admin.Info("acl_access_denied_auth") == "1");
  CHECK(admin.Info("acl_access_denied_cmd") == "2");
  CHECK(admin.Info("acl_access_denied_key") == "3");
  CHECK(admin.Info("acl_access_denied_channel") == "1");
  CHECK(admin.Info("errorstat_NOPERM") == "count=6");

  REQUIRE(admin("CONFIG SET acllog-max-len 1") == "+OK");
  client.Call({"GET", std::string(100'000, 'x')});
  CHECK(admin("ACL LOG").elements.size() == 1);
  CHECK(admin("ACL LOG")[0].Field("object").text == std::string(4096, 'x'));
  CHECK(admin("ACL LOG RESET") == "+OK");
  CHECK(admin("ACL LOG") == "[]");
}

TEST_CASE("No password is repeated in a reply or a log", "[acl]") {
  const Server server({"--slowlog-log-slower-than", "0", "--loglevel", "debug"});
  Client monitor = server.Connect();
  REQUIRE(monitor("MONITOR") == "+OK");
  Client client = server.Connect();
  std::string seen;
  for (const char* line :
       {"ACL SETUSER ann on >sesame +@all", "ACL SETUSER ann <sesame2", "ACL SETUSER ann #sesame",
        "ACL SETUSER ann !sesame", "ACL SETUSER ann (+get >sesame)", "ACL SETUSER ann (>sesame",
        "ACL DRYRUN ann AUTH sesame", "AUTH ann sesame2", "AUTH ann sesame", "AUTH sesame",
        "HELLO 2 AUTH ann sesame2", "CONFIG SET requirepass sesame", "ACL LIST", "ACL GETUSER ann",
        "ACL LOG", "SLOWLOG GET 100", "ECHO end"}) {
    seen += client(line).ToString();
  }
  while (!seen.ends_with(R"("ECHO" "end")")) seen += monitor.Read().text;
  CHECK_THAT(seen + server.Log(), !Contains("sesame"));
  CHECK_THAT(seen, Contains("['ACL', 'SETUSER', '(redacted)', '(redacted)']") &&
                       Contains("modifier '<(redacted)'"));
}

TEST_CASE("Rules go by a command's own name", "[acl]") {
  const Server server({"--rename-command", "get", "fetch", "--rename-command", "keys", ""});
  Client client = server.Connect();
  CHECK_THAT(client("ACL SETUSER default -fetch").text, Contains("Unknown command"));
  CHECK(client("ACL SETUSER default -get -keys") == "+OK");
  CHECK_THAT(client("FETCH k").text, StartsWith("NOPERM"));
}

}  // namespace
}  // namespace spillway::compat
