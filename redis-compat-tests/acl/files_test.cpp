// Users in the ACL file and in the configuration.

#include <filesystem>

#include "fixtures/acl.h"

namespace spillway::compat {
namespace {

using Catch::Contains;
using Catch::StartsWith;

// Names and rules that a file can hold only in quotes, or that Redis itself cannot read back.
void AddAwkwardUsers(Client& client) {
  for (Command command : std::vector<Command>{
           {"", "on", "nopass"},
           {"\"quoted\"", "~it's", "~\xff\\*", "&a\"b", "~", "~pà"},
           {"#hash", "%R~*", "~after", "%W~*", "+select|it's", "-debug"},
           {"selectors", "(~a) &b) +get)", "(\"~it's\" +select|x))", "(~\xfe)", "()"},
       }) {
    command.insert(command.begin(), {"ACL", "SETUSER"});
    REQUIRE(client.Call(command) == "+OK");
  }
}

struct AclFileFixture {
  std::string Load(std::string_view contents) {
    directory.Write("users.acl", contents);
    return admin("ACL LOAD").ToString();
  }

  TemporaryDirectory directory;
  std::string path = directory.Write("users.acl", "user ann on >secret ~* +@all\n");
  Server server{{"--aclfile", path}};
  Client admin = server.Connect();
};

TEST_CASE_METHOD(AclFileFixture, "ACL LOAD replaces all users", "[acl]") {
  Client ann = LoggedIn(server, "ann", "secret");
  Client listener = server.Connect();
  listener("SUBSCRIBE news");
  REQUIRE(Load("user ann on +ping\nuser default on nopass &* +@all") == "+OK");
  CHECK(ann("PING") == "+PONG");
  CHECK_THAT(ann("GET k").text, StartsWith("NOPERM"));
  REQUIRE(Load("user bob on nopass\nuser default on nopass +@all -get") == "+OK");
  CHECK(admin("ACL USERS") == "['bob', 'default']");
  CHECK_THAT(admin("GET k").text, StartsWith("NOPERM"));
  CHECK(ann.ReadUntilClosed().empty());
  CHECK(listener.ReadUntilClosed().empty());
  REQUIRE(Load("") == "+OK");
  CHECK(admin("ACL LIST") == "['user default on nopass sanitize-payload ~* &* +@all']");
}

TEST_CASE_METHOD(AclFileFixture, "The ACL file may come from any editor", "[acl]") {
  std::string utf16 = "\xff\xfe";
  for (const char c : std::string("user a on\r\nuser b on >p\xe4\"s\" (+get ~k)\r\n")) {
    utf16 += {c, '\0'};
  }
  const std::string contents =
      GENERATE_COPY(as<std::string>(), "user a on\r\nuser b on >pä\"s\" (+get ~k)\r\n",
                    "user a on\ruser b on >pä\"s\" (+get ~k)",
                    "\ufeff# caf\xe9\n\n  USER a  on \t\n\ufeffuser\tb on >pä\"s\" ( +get ~k )\n\n",
                    R"(user "a" on)"
                    "\n"
                    R"x(user b on ">p\xc3\xa4\"s\"" "(+get ~k)")x",
                    utf16);
  REQUIRE(Load(contents) == "+OK");
  CHECK(admin("ACL USERS") == "['a', 'b', 'default']");
  CHECK(LoggedIn(server, "b", "pä\"s\"")("GET k") == "nil");
}

TEST_CASE_METHOD(AclFileFixture, "A faulty ACL file changes nothing, and is named", "[acl]") {
  const auto [line, cause] = GENERATE(table<std::string, std::string>({
      {"user bob on +nope", R"(rule 2 of the user, "+nope": Unknown command)"},
      {"user bob on >open sesame", "rule 3 of the user: Syntax error"},
      {"user bob #sesame", "rule 1 of the user: The password hash must be"},
      {"user bob (+get >sesame)", "Syntax error"},
      {"user bob (+get ~a", "Unmatched parenthesis"},
      {"user bob \">sesame", "Unbalanced quotes"},
      {"user \"b b\"", "Usernames can't contain spaces"},
      {"user first", "Duplicate user 'first'"},
      {"user", "should start with user"},
      {"bob >sesame", "should start with user"},
  }));
  Client ann = LoggedIn(server, "ann", "secret");
  const Reply before = admin("ACL LIST");
  const auto names_it = Catch::Predicate<std::string>(
      [&of = cause](const std::string& text) {
        return (Contains("users.acl:3: ") && Contains(of) && !Contains("sesam")).match(text);
      },
      "names the line and the cause, and no password");
  CHECK_THAT(Load("user first\r\nuser default off\r\n" + line), names_it);
  CHECK(admin("ACL LIST") == before);
  CHECK(ann("PING") == "+PONG");
  CHECK_THROWS_WITH(Server({"--aclfile", path}), names_it);
}

TEST_CASE_METHOD(AclFileFixture, "What ACL SAVE writes is read back the same", "[acl]") {
  AddAwkwardUsers(admin);
  const Reply before = admin("ACL LIST");
  REQUIRE(admin("ACL SAVE") == "+OK");
  CHECK_THAT(ReadFile(path), !Contains("secret"));
  REQUIRE(server.Stop() == 0);
  server.Start();
  CHECK(server.Connect()("ACL LIST") == before);
}

TEST_CASE_METHOD(AclFileFixture, "Patterns beside one for all keys survive ACL SAVE", "[acl]") {
  const std::string rules = GENERATE("~a %RW~*", "%RW~* ~a", "%R~* ~a %W~*", "(~a %RW~*)");
  REQUIRE(admin("ACL SETUSER bob " + rules) == "+OK");
  const Reply before = admin("ACL GETUSER bob");
  REQUIRE(admin("ACL SAVE") == "+OK");
  REQUIRE(admin("ACL LOAD") == "+OK");
  CHECK(admin("ACL GETUSER bob") == before);
}

TEST_CASE_METHOD(AclFileFixture, "Redis and Spillway read each other's ACL files", "[acl]") {
  REQUIRE(admin("ACL SETUSER bob on >pw %R~r* &c +@read -get -debug (+set ~w)") == "+OK");
  REQUIRE(admin("ACL SAVE") == "+OK");
  const Server redis = Server::Reference({"--aclfile", path});
  CHECK(LoggedIn(redis, "bob", "pw")("SET w 1") == "+OK");
  REQUIRE(redis.Connect()("ACL SAVE") == "+OK");
  REQUIRE(admin("ACL LOAD") == "+OK");
  Client bob = LoggedIn(server, "bob", "pw");
  CHECK(bob("SET w 1") == "+OK");
  CHECK(bob("STRLEN r") == ":0");
  CHECK(bob("GET r").is_error());
}

TEST_CASE_METHOD(AclFileFixture, "ACL SAVE puts a whole new file in place, or says why not",
                 "[acl]") {
  const std::string old_text = ReadFile(path);
  std::filesystem::create_hard_link(path, directory.PathOf("old"));
  REQUIRE(admin("ACL SAVE") == "+OK");
  CHECK(ReadFile(directory.PathOf("old")) == old_text);
  CHECK(ReadFile(path) != old_text);

  std::filesystem::remove_all(directory.path());
  CHECK_THAT(admin("ACL SAVE").text, StartsWith("ERR ") && Contains("No such file"));
  CHECK_THAT(admin("ACL LOAD").text, StartsWith("ERR ") && Contains("No such file"));
  CHECK(admin("ACL USERS") == "['ann', 'default']");
  CHECK_THROWS_WITH(Server({"--aclfile", path}), Contains("Can't open"));
}

TEST_CASE("requirepass holds unless rules for the default user replace it", "[acl]") {
  const TemporaryDirectory directory;
  const auto accepts = [&](const std::string& lines, const std::string& password) {
    const Server server({directory.Write("a.conf", "requirepass first\n" + lines)});
    REQUIRE(server.Connect()("PING").is_error());
    CHECK((server.Log().find("requirepass has no effect") == std::string::npos) ==
          (password == "first"));
    return server.Connect()("AUTH " + password) == "+OK";
  };
  CHECK(accepts("user default on nopass ~* &* +@all", "first"));
  CHECK(accepts("user default on nopass ~* +@all", "first"));
  CHECK(accepts("aclfile " + directory.Write("a.acl", "user ann"), "first"));
  CHECK(accepts("user default on >second", "second"));
}

TEST_CASE("A faulty user line stops the start", "[acl]") {
  const TemporaryDirectory directory;
  const auto [lines, cause] = GENERATE(table<std::string, std::string>({
      {"hz 1\nuser ann +nope", "Unknown command"},
      {"user ann\nuser ann", "Duplicate user 'ann'"},
      {"aclfile users.acl\nuser ann", "not from both"},
  }));
  CHECK_THROWS_WITH(Server({directory.Write("a.conf", lines)}),
                    Contains("a.conf:2: ") && Contains(cause));
}

TEST_CASE("CONFIG REWRITE saves the users, and touches only those that changed", "[acl]") {
  const TemporaryDirectory directory;
  const std::string included = directory.Write("more.conf", "user inner on\nuser inner2 on\n");
  const std::string kept = "# Users\nuser kept on \">a b\" +@read\n";
  const std::string path = directory.Write(
      "a.conf", kept + "user changed on\nuser deleted on\ninclude " + included + "\n");
  Server server({path, "--user", "flagged", "on", "-@all"});
  Client client = server.Connect();
  AddAwkwardUsers(client);
  for (const char* line :
       {"ACL SETUSER changed +get", "ACL DELUSER deleted", "ACL SETUSER inner +set",
        "CONFIG SET requirepass unused", "ACL SETUSER default nopass", "CONFIG REWRITE"}) {
    REQUIRE_FALSE(client(line).is_error());
  }
  const std::string text = ReadFile(path);
  CHECK_THAT(text, StartsWith(kept + "user changed on sanitize-payload resetchannels -@all +get\n" +
                              "include "));
  REQUIRE(client("CONFIG REWRITE") == "+OK");
  CHECK(ReadFile(path) == text);
  CHECK(Server({path}).Connect()("ACL LIST") == client("ACL LIST"));

  // No line can delete what an included file defines.
  client.Pipeline({{"ACL", "DELUSER", "inner2"}, {"CONFIG", "REWRITE"}});
  CHECK(Server({path}).Connect()("ACL GETUSER inner2").Field("flags")[0] == "'off'");
}

}  // namespace
}  // namespace spillway::compat
