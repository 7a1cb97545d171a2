// Many stream commands change a group without any keyspace event. Sinks must hear of them all.

#include "commands/mirrored_keyspace.h"
#include "types/rdb_value.h"
#include "types/stream/stream.h"

namespace spillway {
namespace {

TEST_CASE_METHOD(MirroredKeyspace, "Each change to a stream is one commit that replays") {
  const char* const creation = GENERATE("XADD s 1 f v", "XADD s MAXLEN 0 1 f v",
                                        "XGROUP CREATE s first $ MKSTREAM ENTRIESREAD 3");
  for (const char* line : {creation,
                           "XADD s 2 f v",
                           "XADD s 3 a b c d",
                           "XADD s 3-* f v",
                           "XADD s 4 f v",
                           "XGROUP CREATE s g 0",
                           "XGROUP CREATECONSUMER s g ann",
                           "XREADGROUP GROUP g ann COUNT 1 NOACK STREAMS s >",
                           "XREADGROUP GROUP g bob STREAMS s >",
                           "XREADGROUP GROUP g bob STREAMS s >",
                           "XREADGROUP GROUP g bob STREAMS s 0",
                           "XACK s g 3",
                           "XCLAIM s g ann 0 4 IDLE 50 RETRYCOUNT 7",
                           "XCLAIM s g cy 0 3 FORCE JUSTID LASTID 9",
                           "XDEL s 3 3-1",
                           "XCLAIM s g ann 0 3",
                           "XAUTOCLAIM s g di 0 -",
                           "XNACK s g FATAL IDS 2 4 2 FORCE",
                           "XREADGROUP GROUP g di COUNT 1 CLAIM 0 STREAMS s >",
                           "XGROUP DELCONSUMER s g di",
                           "XGROUP SETID s g 2 ENTRIESREAD 2",
                           "XSETID s 10 ENTRIESADDED 20 MAXDELETEDID 8",
                           "XADD s MINID 3 * f v",
                           "XADD s IDMP p i * f v",
                           "XADD s IDMP p i * f v",
                           "XCFGSET s IDMP-MAXSIZE 1",
                           "XIDMPRECORD s p j 4",
                           "XDELEX s DELREF IDS 1 2",
                           "XTRIM s MAXLEN 1",
                           "XTRIM s MAXLEN ~ 0",
                           "XGROUP DESTROY s g"}) {
    INFO(line);
    CHECK(Run(client, line) == 1);
  }
}

TEST_CASE_METHOD(MirroredKeyspace, "Stream commands that change nothing commit nothing") {
  Run(client, "XADD s 1 f v");
  Run(client, "XGROUP CREATE s g 0");
  for (const char* line :
       {"XREAD STREAMS s 0", "XACK s g 1", "XDEL s 2", "XTRIM s MAXLEN 1", "XGROUP DESTROY s h",
        "XGROUP DELCONSUMER s g ann", "XADD absent NOMKSTREAM * f v"}) {
    INFO(line);
    CHECK(Run(client, line) == 0);
  }
}

TEST_CASE_METHOD(MirroredKeyspace, "A delivery to a waiting consumer is committed") {
  Run(client, "XGROUP CREATE s g $ MKSTREAM");
  Run(waiter, "XREADGROUP GROUP g ann BLOCK 0 STREAMS s >");
  Run(client, "XADD s * f v");
  const auto& stream = static_cast<const Stream&>(*mirror.databases[0].at("s").value);
  CHECK(stream.FindGroup("g")->pending().size() == 1);
}

// A count that wrapped around would be refused by a replica, and would be no valid reply.
TEST_CASE_METHOD(MirroredKeyspace, "The counts of a stream stop at the largest integer") {
  for (const char* line :
       {"XADD s 1 f v", "XSETID s 1 ENTRIESADDED 9223372036854775807", "XADD s 2 f v",
        "XGROUP CREATE s g 0 ENTRIESREAD 9223372036854775807", "XREADGROUP GROUP g ann STREAMS s >",
        "XCLAIM s g ann 0 1 2 RETRYCOUNT 9223372036854775807",
        "XREADGROUP GROUP g ann COUNT 1 STREAMS s 0", "XCLAIM s g bob 0 2"}) {
    Run(client, line);
  }
  const auto& stream = static_cast<const Stream&>(*mirror.databases[0].at("s").value);
  CHECK(stream.history().entries_added == INT64_MAX);
  const ConsumerGroup& group = *stream.FindGroup("g");
  CHECK(group.position().entries_read == INT64_MAX);
  REQUIRE(group.pending().size() == 2);
  for (const auto& [id, pending] : group.pending()) CHECK(pending.delivery.count == INT64_MAX);
  CHECK(DecodeValuePayload(EncodeValuePayload({.object = &stream}).view(), {}, 1000).ok());
}

}  // namespace
}  // namespace spillway
