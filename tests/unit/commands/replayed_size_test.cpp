#include "commands/mirrored_keyspace.h"

namespace spillway {
namespace {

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
