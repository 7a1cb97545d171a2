// A store in memory, through its own calls.

#include <atomic>
#include <thread>
#include <vector>

#include "embed/fixture.h"

namespace spillway::embed {
namespace {

using std::chrono::milliseconds;

TEST_CASE("Any bytes can be set, read and deleted") {
  Store store = Must(Store::Open());
  const std::string key = GENERATE(std::string(), std::string("a\0\r\n", 4), std::string(999, 'k'));
  for (const size_t size : {0, 5, 100'000, 900}) {
    const std::string value =
        std::string("\0\xff\r\n$", 5).substr(0, size) + std::string(size, 'v');
    Must(store.Set(key, value));
    CHECK(ValueOf(store, key) == value);
    CHECK(Must(store.Execute({"GET", key})).text == value);
  }
  CHECK(Must(store.Delete(key)));
  CHECK_FALSE(Must(store.Delete(key)));
  CHECK(ValueOf(store, key) == "nil");
}

TEST_CASE("Get reuses its string, and leaves nothing stale in it") {
  Store store = Must(Store::Open());
  Must(store.Set("name", "other"));
  Must(store.Set("other", std::string(50, 'v')));
  Must(store.Execute({"RPUSH", "list", "a"}));
  std::string value(100, '?');
  const void* const buffer = value.data();
  CHECK(Must(store.Get("name", value)));
  CHECK(Must(store.Get(value, value)));
  CHECK(value == std::string(50, 'v'));
  CHECK_FALSE(Must(store.Get("absent", value)));
  CHECK(value.empty());
  value = "stale";
  CHECK(CodeOf(store.Get("list", value)) == "WRONGTYPE");
  CHECK(value.empty());
  CHECK(value.data() == buffer);
}

TEST_CASE("A time to live is set, replaced and checked") {
  Store store = Must(Store::Open());
  Must(store.Set("key", "value", std::chrono::hours(1)));
  CHECK(Must(store.Execute({"TTL", "key"})).integer == Approx(3600).margin(60));
  for (const milliseconds bad : {milliseconds(0), milliseconds(-1), milliseconds::max()}) {
    CHECK(store.Set("key", "other", bad).failure().message() ==
          "ERR invalid expire time in 'set' command");
  }
  CHECK(ValueOf(store, "key") == "value");
  Must(store.Set("key", "lasting"));
  CHECK(Leaves(store.Execute({"TTL", "key"})) == "-1");
}

TEST_CASE("A key does not outlive its expiry time by a tick of the rough clock") {
  Store store = Must(Store::Open());
  for (int i = 0; i < 40; ++i) {
    Must(store.Set("key", "value", milliseconds(1)));
    std::this_thread::sleep_for(milliseconds(2));
    REQUIRE((i % 2 == 0 ? ValueOf(store, "key") == "nil" : !Must(store.Delete("key"))));
  }
}

TEST_CASE("Keys expire and their memory returns, though no one asks for them") {
  Store store = Must(Store::Open());
  for (int i = 0; i < 3000; ++i)
    Must(store.Set(std::to_string(i), std::string(500, 'v'), milliseconds(50)));
  CHECK(WaitUntil([&] { return InfoNumber(store, "expired_keys") == 3000; }));
  CHECK(WaitUntil([&] { return InfoNumber(store, "used_memory") < 100'000; }));
}

TEST_CASE("Replies have their types") {
  using enum Reply::Type;
  Store store = Must(Store::Open());
  const auto check = [&](const std::vector<std::string>& words, Reply::Type type,
                         const std::string& leaves) {
    CAPTURE(words);
    const Reply reply = Must(store.Execute(words));
    CHECK(reply.type == type);
    CHECK(Leaves(reply) == leaves);
  };
  check({"PING"}, kStatus, "PONG");
  check({"ECHO", "a\r\nb"}, kString, "a\r\nb");
  check({"GET", "absent"}, kNull, "nil");
  check({"DECRBY", "number", "9223372036854775807"}, kInteger, "-9223372036854775807");
  check({"HSET", "hash", "name", "Ada"}, kInteger, "1");
  check({"HGETALL", "hash"}, kMap, "[name Ada]");
  check({"SMEMBERS", "absent"}, kSet, "[]");
  check({"ZADD", "scores", "1.5", "a", "-inf", "b"}, kInteger, "2");
  check({"ZRANGE", "scores", "0", "-1", "WITHSCORES"}, kArray, "[[b -inf] [a 1.5]]");
  check({"ZSCORE", "scores", "a"}, kDouble, "1.5");
  check({"INFO", "cluster"}, kVerbatim, "# Cluster\r\ncluster_enabled:0\r\n");
  CHECK(Must(store.Execute({"ZSCORE", "scores", "a"})).number == 1.5);
  CHECK(Must(store.Execute({"ZSCORE", "scores", "b"})).number < -1e308);
}

TEST_CASE("A command that cannot run says why") {
  Store store = Must(Store::Open());
  using Words = std::vector<std::string>;
  const auto [words, cause] = GENERATE(table<Words, std::string>({
      {Words(), "at least its name"},
      {Words{""}, "unknown command"},
      {Words{"GET"}, "wrong number of arguments"},
      {Words{"SELECT", "1"}, "'select' needs a Client"},
      {Words{"multi"}, "'multi' needs a Client"},
      {Words{"WATCH", "key"}, "needs a Client"},
      {Words{"SUBSCRIBE", "news"}, "needs a Client"},
      {Words{"MONITOR"}, "needs a Client"},
      {Words{"HELLO", "2"}, "needs a Client"},
      {Words{"CLIENT", "REPLY", "OFF"}, "needs a Client"},
      {Words{"QUIT"}, "needs a Client"},
  }));
  CHECK_THAT(store.Execute(words).failure().message(),
             Catch::StartsWith("ERR ") && Catch::Contains(cause));
  CHECK(Leaves(store.Execute({"PING"})) == "PONG");
}

TEST_CASE("Options that are out of range or could have no effect are refused") {
  const auto [options, cause] = GENERATE(table<Options, std::string>({
      {Options{.memory_limit = 1 << 20, .spill = true}, "`spill` needs a `file`"},
      {Options{.file = "/nowhere/data", .spill = true}, "`spill` needs a `memory_limit`"},
      {Options{.sync = Sync::kAlways}, "`sync` needs a `file`"},
      {Options{.eviction = static_cast<Eviction>(99)}, "`eviction`"},
      {Options{.databases = 0}, "`databases`"},
      {Options{.log_file = "/nowhere/log"}, "No such file"},
      {Options{.file = "/nowhere/data"}, "No such file"},
  }));
  CHECK_THAT(Store::Open(options).failure().message(), Catch::Contains(cause));
}

TEST_CASE("At the memory limit, writes fail or evict") {
  constexpr int64_t kLimit = 2 << 20;
  const Eviction eviction = GENERATE(Eviction::kNone, Eviction::kAllKeysLru);
  Store store = Must(Store::Open({.memory_limit = kLimit, .eviction = eviction}));
  const std::string value(500, 'v');
  std::string last;
  for (int i = 0; i < 10'000; ++i) {
    last = CodeOf(store.Set(std::to_string(i), value));
    if (ValueOf(store, "0") != value) FAIL("The key in constant use has gone");
  }
  CHECK(last == (eviction == Eviction::kNone ? "OOM" : "ok"));
  CHECK(ValueOf(store, "1") == (eviction == Eviction::kNone ? value : "nil"));
  CHECK(InfoNumber(store, "used_memory") < kLimit + kLimit / 16);
  Must(store.Clear());
  CHECK(Leaves(store.Execute({"DBSIZE"})) == "0");
  CHECK(CodeOf(store.Set("key", value)) == "ok");
}

TEST_CASE("Stores share nothing, and assigning to one closes what it held") {
  Store first = Must(Store::Open());
  Store second = Must(Store::Open());
  Client of_first = first.Connect();
  Must(second.Set("key", "second"));
  CHECK(ValueOf(first, "key") == "nil");
  CHECK(CodeOf(first.Compact()) == "ERR");
  first = std::move(second);
  CHECK(ValueOf(first, "key") == "second");
  CHECK(Leaves(of_first.Execute({"PING"})) == "CLOSED");
}

TEST_CASE("Threads share a store, up to and past its closing") {
  constexpr int kThreads = 6;
  constexpr int kTurns = 1000;
  Store store = Must(Store::Open());
  std::atomic<int> faults = 0;
  std::atomic<int> finished = 0;
  const auto work = [&](char letter) {
    const std::string own(1, letter);
    for (int turn = 0; turn < kTurns; ++turn) {
      const std::string value(1 + turn, letter);
      const bool done = store.Set(own, value).ok() && store.Set("shared", value).ok() &&
                        ValueOf(store, own) == value && store.Delete(own).value() &&
                        store.Execute({"INCR", "turns"}).ok();
      const std::string shared = ValueOf(store, "shared");
      if (!done || shared != std::string(shared.size(), shared[0])) ++faults;
    }
    ++finished;
    while (store.Set(own, "value").ok()) std::this_thread::yield();
    if (ValueOf(store, own) != "CLOSED") ++faults;
  };
  {
    std::vector<std::jthread> threads;
    threads.reserve(kThreads);
    for (int i = 0; i < kThreads; ++i) threads.emplace_back(work, static_cast<char>('a' + i));
    CHECK(WaitUntil([&] { return finished == kThreads; }));
    CHECK(ValueOf(store, "turns") == std::to_string(kThreads * kTurns));
    CHECK(store.Close().ok());
  }
  CHECK(faults == 0);
  CHECK(store.Close().ok());
  CHECK(CodeOf(store.Delete("key")) == "CLOSED");
  CHECK(CodeOf(store.Clear()) == "CLOSED");
  CHECK(CodeOf(store.Compact()) == "CLOSED");
  CHECK(CodeOf(store.Connect().Receive(milliseconds::max())) == "CLOSED");
}

TEST_CASE("A store runs scripts and functions") {
  Store store = Must(Store::Open({}));
  CHECK(Leaves(store.Execute({"EVAL", "return redis.call('incr', ARGV[1])", "0", "n"})) == "1");
  Must(store.Execute(
      {"FUNCTION", "LOAD", "#!lua name=l\nredis.register_function('f', function() return 7 end)"}));
  CHECK(Leaves(store.Execute({"FCALL", "f", "0"})) == "7");
}

TEST_CASE("A time to live may be in any unit") {
  Store store = Must(Store::Open());
  Must(store.Set("key", "value", std::chrono::duration<double>(100.0)));
  const int64_t left = Must(store.Execute({"PTTL", "key"})).integer;
  CHECK((left > 50'000 && left <= 100'000));
}

TEST_CASE("Closing ends a script that would never end") {
  Store store = Must(Store::Open());
  std::string outcome;
  std::thread runner([&] { outcome = Leaves(store.Execute({"EVAL", "while true do end", "0"})); });
  std::this_thread::sleep_for(milliseconds(50));
  Must(store.Close());
  runner.join();
  CHECK((outcome == "ERR" || outcome == "CLOSED"));
}

}  // namespace
}  // namespace spillway::embed
