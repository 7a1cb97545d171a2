// Whatever commands do to a value, replaying their commits must do too.

#include <set>

#include "base/random.h"
#include "commands/mirrored_keyspace.h"

namespace spillway {
namespace {

// In a pattern, @ stands for one of three keys, # for a digit, ^ for a number of either sign, and %
// for a score.
std::string FillPattern(std::string_view pattern, Random& random) {
  const auto pick = [&](const std::vector<std::string_view>& choices) {
    return choices[random.Below(choices.size())];
  };
  std::string line;
  for (const char letter : pattern) {
    if (letter == '@') {
      line += pick({"a", "b", "c"});
    } else if (letter == '#') {
      line += std::to_string(random.Below(10));
    } else if (letter == '^') {
      line += pick({"0", "1", "2", "5", "-1", "-2", "-5"});
    } else if (letter == '%') {
      line += pick({"0", "-0", "1", "-1", "0.1", "2.5", "1e300", "inf", "-inf"});
    } else {
      line += letter;
    }
  }
  return line;
}

struct RandomReplay : MirroredKeyspace {
  // The mirror keeps the default limits, so that its values take other forms.
  RandomReplay() {
    PackingLimits& limits = engine.settings().packing;
    limits.list_max_listpack_size = 3;
    limits.zset_max_listpack_entries = 4;
    limits.stream_node_max_entries = 3;
    limits.hash_max_listpack_entries = 4;
    limits.set_max_intset_entries = 4;
    limits.set_max_listpack_entries = 6;
    limits.hll_sparse_max_bytes = 100;
  }

  // Every pattern must change something at least once.
  void RunAtRandom(const std::vector<std::string_view>& patterns, int steps = 5000) {
    Random random(1);
    std::set<std::string_view> idle(patterns.begin(), patterns.end());
    for (int step = 0; step < steps; ++step) {
      const std::string_view pattern = patterns[random.Below(patterns.size())];
      if (Try(client, FillPattern(pattern, random)).commits > 0) idle.erase(pattern);
    }
    CAPTURE(idle);
    CHECK(idle.empty());
  }
};

TEST_CASE_METHOD(RandomReplay, "Changes to lists replay") {
  RunAtRandom({"LPUSH @ # # # # #", "RPUSH @ # # # # #", "LPUSHX @ #", "RPUSHX @ #", "LPOP @",
               "RPOP @ #", "LSET @ ^ #", "LINSERT @ BEFORE # #", "LINSERT @ AFTER # #",
               "LREM @ ^ #", "LTRIM @ ^ ^", "LMOVE @ @ LEFT LEFT", "LMOVE @ @ LEFT RIGHT",
               "RPOPLPUSH @ @", "LMPOP 2 @ @ RIGHT COUNT #", "SORT @ DESC LIMIT ^ ^ STORE @",
               "COPY @ @ REPLACE", "RENAME @ @"});
}

TEST_CASE_METHOD(RandomReplay, "Changes to sorted sets replay") {
  RunAtRandom({"ZADD @ % # % # % #",
               "ZADD @ 0 # 0 # 0 # 0 # 0 #",
               "ZADD @ GT % # % #",
               "ZADD @ XX INCR % #",
               "ZINCRBY @ % #",
               "ZREM @ # #",
               "ZPOPMIN @",
               "ZPOPMAX @ #",
               "ZMPOP 2 @ @ MIN COUNT #",
               "ZREMRANGEBYRANK @ ^ ^",
               "ZREMRANGEBYSCORE @ (% %",
               "ZREMRANGEBYLEX @ [# (#",
               "ZRANGESTORE @ @ ^ ^ REV",
               "ZUNIONSTORE @ 2 @ @ WEIGHTS % %",
               "ZINTERSTORE @ 2 @ @ AGGREGATE MAX",
               "ZDIFFSTORE @ 2 @ @",
               "GEOADD @ ^ ^ # ^ ^ #",
               "GEOSEARCHSTORE @ @ FROMLONLAT ^ ^ BYRADIUS #00 km STOREDIST",
               "GEORADIUS @ ^ ^ #00 km STORE @",
               "COPY @ @ REPLACE"});
}

TEST_CASE_METHOD(RandomReplay, "Changes to streams replay") {
  RunAtRandom({"XADD @ 1-* f #",
               "XADD @ 1-* f # g #",
               "XADD @ MAXLEN ~ # 1-* f #",
               "XTRIM @ MINID ~ 1-# LIMIT #",
               "XTRIM @ MAXLEN #",
               "XDEL @ 1-# 1-#",
               "XSETID @ 1-# ENTRIESADDED # MAXDELETEDID 1-#",
               "XGROUP CREATE @ @ 0 MKSTREAM",
               "XGROUP SETID @ @ 1-# ENTRIESREAD ^",
               "XGROUP DESTROY @ a",
               "XGROUP CREATECONSUMER @ @ @",
               "XGROUP DELCONSUMER @ @ @",
               "XREADGROUP GROUP @ @ COUNT # STREAMS @ >",
               "XREADGROUP GROUP @ @ NOACK STREAMS @ >",
               "XREADGROUP GROUP @ @ STREAMS @ 0",
               "XACK @ @ 1-# 1-#",
               "XCLAIM @ @ @ # 1-# 1-# IDLE ^ FORCE LASTID 1-#",
               "XAUTOCLAIM @ @ @ # 1-# COUNT #",
               "COPY @ @ REPLACE",
               "DEL @"});
}

TEST_CASE_METHOD(RandomReplay, "Changes to hashes replay") {
  RunAtRandom({"HSET @ # # # % # #", "HMSET @ # #", "HSETNX @ # #", "HDEL @ # # #", "HINCRBY @ # ^",
               "HINCRBYFLOAT @ # %", "HEXPIRE @ 1#000 FIELDS 2 # #", "HPEXPIRE @ 0 FIELDS 2 # #",
               "HEXPIREAT @ 5000000# GT FIELDS 2 # #", "HPERSIST @ FIELDS 2 # #",
               "COPY @ @ REPLACE", "RENAME @ @"});
}

TEST_CASE_METHOD(RandomReplay, "Changes to sets replay") {
  RunAtRandom({"SADD @ # # #", "SADD @ % @", "SREM @ # #", "SMOVE @ @ #", "SPOP @", "SPOP @ #",
               "SINTERSTORE @ @ @", "SUNIONSTORE @ @ @", "SDIFFSTORE @ @ @", "COPY @ @ REPLACE"});
}

TEST_CASE_METHOD(RandomReplay, "Changes to bitmaps replay") {
  RunAtRandom({"SETBIT @ # 0", "SETBIT @ ## 1", "SETBIT @ 1#### 1", "BITOP AND @ @ @",
               "BITOP XOR @ @ @", "BITOP NOT @ @", "BITFIELD @ SET i1# ## ^ INCRBY u# ### ^",
               "BITFIELD @ OVERFLOW FAIL INCRBY u1 #### 2", "EXPIRE @ 1#000", "DEL @ @"});
}

TEST_CASE_METHOD(RandomReplay, "Changes to HyperLogLogs replay") {
  RunAtRandom({"PFADD @", "PFADD @ ##", "PFADD @ ### ### ### ### ### ### ### ###", "PFCOUNT @",
               "PFMERGE @ @", "PFDEBUG TODENSE @", "EXPIRE @ 1#000", "DEL @", "UNLINK @"},
              1000);
}

TEST_CASE_METHOD(MirroredKeyspace, "A small change to a large string makes a small commit") {
  Run(client, "SETBIT bits 1000000 1");
  Run(client, "PFADD counter");
  Run(client, "PFDEBUG TODENSE counter");
  Run(client, "PFADD other y");
  for (const char* line :
       {"SETBIT bits 500000 1", "SETBIT bits 2000000 0", "BITFIELD bits SET u8 0 1 SET u8 900000 1",
        "PFADD counter x", "PFCOUNT counter", "PFMERGE counter other"}) {
    INFO(line);
    CHECK(Run(client, line) == 1);
    CHECK(mirror.payload_bytes < 30);
  }
  Run(client, "PFCOUNT counter");
  for (const char* line : {"SETBIT bits 500000 1", "BITFIELD bits INCRBY u8 0 0", "PFADD counter x",
                           "PFCOUNT counter"}) {
    INFO(line);
    CHECK(Run(client, line) == 0);
  }
}

TEST_CASE_METHOD(MirroredKeyspace, "What a waiting client pops is committed") {
  using Lines = std::pair<const char*, const char*>;
  const auto [wait, write] = GENERATE(
      Lines("BLPOP a 0", "RPUSH a 1 2"), Lines("BLMOVE a b LEFT RIGHT 0", "RPUSH a 1"),
      Lines("BLMPOP 0 1 a RIGHT COUNT 2", "RPUSH a 1 2 3"), Lines("BZPOPMAX a 0", "ZADD a 1 x 2 y"),
      Lines("BZMPOP 0 1 a MIN COUNT 2", "ZADD a 1 x 2 y"));
  CHECK(Run(waiter, wait) == 0);
  CHECK(Run(client, write) > 0);
  CHECK(waiter.blocked_command == nullptr);
}

TEST_CASE_METHOD(MirroredKeyspace, "No command makes a string that the data file cannot keep") {
  const bool replayed = GENERATE(false, true);
  services.settings.proto_max_bulk_len = replayed ? 100 : INT64_MAX;
  if (replayed) client.role = ClientRole::kPrimary;
  Run(client, "SETRANGE s 1000 x");
  for (const char* line : {"SETRANGE s 68719476736 x", "SETRANGE s 9223372036854775807 x",
                           "SETBIT s 9223372036854775807 1", "BITFIELD s SET u8 549755813888 1"}) {
    INFO(line);
    CHECK(Try(client, line).failed);
  }
}

}  // namespace
}  // namespace spillway
