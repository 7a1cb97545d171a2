// A count that wrapped around would be refused by a replica, and would be no valid reply.

#include "commands/mirrored_keyspace.h"
#include "types/rdb_value.h"
#include "types/stream/stream.h"

namespace spillway {
namespace {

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
