// CLIENT TRACKING. The crowd tests compare its ordinary messages with Redis's.

#include <catch2/catch.hpp>
#include <fmt/core.h>

#include "fixtures/blocking.h"
#include "fixtures/same_replies.h"

namespace spillway::compat {
namespace {

using Catch::Contains;

struct TrackingFixture : BlockingFixture {
  Client Tracker(const std::string& options = "") {
    Client tracker = server.ConnectResp3();
    REQUIRE(tracker("CLIENT TRACKING on " + options) == "+OK");
    return tracker;
  }

  // All that has been pushed by now, with "invalidate" messages cut down to their keys.
  static std::string Pushed(Client& to) {
    std::string pushes;
    for (Reply reply = to("PING"); reply.type == '>'; reply = to.Read()) {
      pushes += (reply[0].text == "invalidate" ? reply[1] : reply).ToString();
    }
    return pushes;
  }
};

TEST_CASE("CLIENT TRACKING takes and refuses the options that Redis does", "[tracking]") {
  std::vector<std::string_view> lines;
  for (const char* line : {"CLIENT CACHING yes",
                           "CLIENT TRACKING maybe",
                           "CLIENT TRACKING on nope",
                           "CLIENT TRACKING on PREFIX",
                           "CLIENT TRACKING on PREFIX a",
                           "CLIENT TRACKING on REDIRECT x",
                           "CLIENT TRACKING on REDIRECT 0",
                           "CLIENT TRACKING off REDIRECT -1",
                           "CLIENT TRACKING on OPTIN OPTOUT",
                           "CLIENT TRACKING on BCAST OPTIN",
                           "CLIENT TRACKING on optin noloop",
                           "CLIENT CACHING no",
                           "CLIENT CACHING maybe",
                           "CLIENT CACHING yes",
                           "PING",
                           "CLIENT CACHING yes",
                           "nope x",
                           "CLIENT TRACKING on OPTOUT",
                           "CLIENT TRACKING on BCAST",
                           "CLIENT TRACKING on",
                           "CLIENT CACHING yes",
                           "CLIENT TRACKING on OPTOUT",
                           "CLIENT CACHING no",
                           "CLIENT TRACKING off BCAST",
                           "CLIENT TRACKING on BCAST PREFIX ab PREFIX a",
                           "CLIENT TRACKING on BCAST PREFIX a PREFIX a",
                           "CLIENT TRACKING on BCAST PREFIX bb PREFIX a",
                           "CLIENT TRACKING on BCAST PREFIX b",
                           "CLIENT TRACKING on BCAST PREFIX ab",
                           "CLIENT TRACKING on BCAST PREFIX ''",
                           "CLIENT TRACKING on",
                           "CLIENT TRACKING on BCAST",
                           "CLIENT TRACKING on BCAST PREFIX z",
                           "RESET"}) {
    lines.insert(lines.end(), {line, "CLIENT TRACKINGINFO", "CLIENT GETREDIR"});
  }
  CheckSameReplies(lines);
}

TEST_CASE_METHOD(TrackingFixture, "CLIENT LIST and INFO show tracking", "[tracking]") {
  Client reader = Tracker();
  Client other = Tracker("REDIRECT " + reader("CLIENT ID").text);
  Client listener = Tracker("BCAST PREFIX a PREFIX b");
  reader("MGET x y y");
  other("GET x");
  CHECK_THAT(reader("CLIENT INFO").text, Contains(" flags=t ") && Contains(" redir=0 "));
  CHECK_THAT(other("CLIENT INFO").text, Contains(" redir=" + reader("CLIENT ID").text + " "));
  CHECK_THAT(listener("CLIENT INFO").text, Contains(" flags=tB "));
  CHECK(listener("CLIENT TRACKINGINFO") ==
        "{'flags': ~['on', 'bcast'], 'redirect': :0, 'prefixes': ['a', 'b']}");
  CHECK_THAT(client("INFO").text,
             Contains("tracking_clients:3\r") && Contains("tracking_total_keys:2\r") &&
                 Contains("tracking_total_items:3\r") && Contains("tracking_total_prefixes:2\r"));

  for (Client* tracker : {&reader, &other, &listener}) tracker->Close();
  for (const char* field : {"clients", "total_keys", "total_items", "total_prefixes"})
    AwaitInfo(client, fmt::format("tracking_{}", field), "0");
}

TEST_CASE_METHOD(TrackingFixture, "An invalidation follows the whole reply", "[tracking]") {
  Client tracker = Tracker(GENERATE("", "BCAST PREFIX k"));
  CHECK(tracker.Pipeline({{"MULTI"}, {"GET", "k"}, {"RPUSH", "k", "a"}, {"ECHO", "x"}, {"EXEC"}})
            .back() == "[_, :1, 'x']");
  CHECK(Pushed(tracker) == "['k']");

  tracker("LLEN k");
  BlockIn(tracker, "BLMOVE source k LEFT LEFT 0", client);
  client("RPUSH source job");
  CHECK(tracker.Read() == "'job'");
  CHECK(Pushed(tracker) == "['k']");
}

TEST_CASE_METHOD(TrackingFixture, "What a blocked read returns is tracked", "[tracking]") {
  Client tracker = Tracker("OPTIN");
  tracker("CLIENT CACHING yes");
  BlockIn(tracker, "XREAD BLOCK 0 STREAMS s $", client);
  client("XADD s 1-1 f v");
  CHECK(tracker.Read() == ">['invalidate', ['s']]");
  CHECK(tracker.Read() == "{'s': [['1-1', ['f', 'v']]]}");
  tracker("GET untracked");
  Send({"SET untracked 1", "XADD s 1-2 f v"});
  CHECK(Pushed(tracker) == "['s']");
}

TEST_CASE_METHOD(TrackingFixture, "Expiry and eviction invalidate despite NOLOOP", "[tracking]") {
  Client tracker = Tracker(GENERATE("NOLOOP", "NOLOOP BCAST"));
  const auto set_up = [&](const std::vector<Command>& commands) {
    tracker("MULTI");
    tracker.Pipeline(commands);
    tracker("EXISTS k");
    REQUIRE(tracker("EXEC").elements.back() == ":1");
  };
  set_up({{"SET", "k", "v", "PX", "1"}});
  CHECK(tracker.Read() == ">['invalidate', ['k']]");

  set_up({{"HSET", "k", "a", "1", "b", "2"}, {"HPEXPIRE", "k", "1", "FIELDS", "1", "a"}});
  CHECK(tracker.Read() == ">['invalidate', ['k']]");

  set_up({{"SET", "k", "v"}});
  client("CONFIG SET maxmemory-policy allkeys-lru maxmemory 1");
  CHECK(tracker.Read() == ">['invalidate', ['k']]");
}

TEST_CASE_METHOD(TrackingFixture, "Flushes and swaps invalidate everything once", "[tracking]") {
  Client reader = Tracker("NOLOOP");
  Client listener = Tracker("BCAST PREFIX other");
  for (const char* line : {"FLUSHALL", "FLUSHDB ASYNC", "SWAPDB 0 1"}) {
    CAPTURE(line);
    reader("GET k");
    CHECK(reader(line) == "+OK");
    CHECK(Pushed(reader) == "_");
    CHECK(Pushed(listener) == "_");
    CHECK(client.Info("tracking_total_keys") == "0");
  }
}

TEST_CASE_METHOD(TrackingFixture, "Redirected messages take the recipient's form", "[tracking]") {
  Client recipient = server.Connect();
  const std::string id = recipient("CLIENT ID").text;
  Client tracker = Tracker("BCAST REDIRECT " + id);
  CHECK_THAT(tracker(fmt::format("CLIENT TRACKING on BCAST REDIRECT {0} REDIRECT {0}", id)).text,
             Contains("only redirect to a single other client"));
  client("SET unheard 1");
  CHECK(recipient("SUBSCRIBE __redis__:invalidate")[0] == "'subscribe'");
  Send({"MSET b 1 a 2", "FLUSHALL"});
  CHECK(recipient.Read() == "['message', '__redis__:invalidate', ['a', 'b']]");
  CHECK(recipient.Read() == "['message', '__redis__:invalidate', nil]");

  recipient.Pipeline({{"RESET"}, {"HELLO", "3"}});
  client("SET k 1");
  CHECK(Pushed(recipient) == "['k']");
  CHECK(Pushed(tracker).empty());

  recipient("QUIT");
  client("SET k 2");
  CHECK(Pushed(tracker) == ">['tracking-redir-broken', :" + id + "]");
  CHECK(tracker("CLIENT TRACKINGINFO").Field("flags") == "~['on', 'bcast', 'broken_redirect']");
  CHECK_THAT(tracker("CLIENT INFO").text, Contains(" flags=tRB "));
}

TEST_CASE_METHOD(TrackingFixture, "A silenced client still gets invalidations", "[tracking]") {
  Client tracker = Tracker();
  tracker.SendBytes("CLIENT REPLY OFF\nGET k\nSET k 1\nGET k\nCLIENT REPLY ON\n");
  CHECK(tracker.Read() == ">['invalidate', ['k']]");
  CHECK(tracker.Read() == "+OK");
}

TEST_CASE_METHOD(TrackingFixture, "Keys past tracking-table-max-keys are invalidated",
                 "[tracking]") {
  Client tracker = Tracker("NOLOOP");
  const int64_t empty = InfoNumber(client, "used_memory");
  client("CONFIG SET tracking-table-max-keys 3000");
  Command read = {"EXISTS"};
  for (int i = 0; i < 5000; ++i) read.push_back(fmt::format("{:0100}", i));
  CHECK(tracker.Call(read) == ":0");
  const auto await_size = [&](int size) {
    AwaitInfo(client, "tracking_total_keys", std::to_string(size));
    return std::ranges::count(Pushed(tracker), '[');
  };
  CHECK(await_size(3000) == 2000);
  CHECK(InfoNumber(client, "used_memory") - empty > 3000 * 100);
  client("CONFIG SET tracking-table-max-keys 7");
  CHECK(await_size(7) == 2993);
  for (size_t i = 1; i < read.size(); ++i) client.Send("SET " + read[i] + " v");
  for (size_t i = 1; i < read.size(); ++i) client.Read();
  CHECK(await_size(0) == 7);
}

TEST_CASE_METHOD(TrackingFixture, "A key does not gather the clients that have left",
                 "[tracking]") {
  Client stayer = Tracker();
  stayer("GET k");
  for (int i = 0; i < 100; ++i) Tracker().Pipeline({{"GET", "k"}, {"QUIT"}});
  CHECK(InfoNumber(client, "tracking_total_items") <= 16);
  client("SET k v");
  CHECK(Pushed(stayer) == "['k']");
}

}  // namespace
}  // namespace spillway::compat
