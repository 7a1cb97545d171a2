// Redis lets a stream's counters wrap around, and so did earlier releases. Their RDB files must
// load.

#include "encoding/byte_reader.h"
#include "encoding/rdb_output.h"
#include "harness/require_ok.h"
#include "types/rdb_value.h"
#include "types/stream/stream.h"

namespace spillway {
namespace {

// One entry, which is pending in the group "g".
std::unique_ptr<Value> RestoredStream(uint64_t added, uint64_t read, uint64_t deliveries) {
  const PackingLimits limits;
  Stream stream;
  stream.Add({1, 0}, std::to_array<std::string_view>({"f", "v"}), {limits});
  ByteBuffer payload = EncodeValuePayload({.object = &stream});
  payload.Truncate(payload.size() - 12);  // from the count of added entries on
  RdbOutput out(payload);
  out.Length(added);
  out.Length(1);
  out.String("g");
  for (const uint64_t number : {uint64_t{1}, uint64_t{0}, read, uint64_t{1}}) out.Length(number);
  for (const uint64_t id_and_time : {1, 0, 0}) out.BigEndian(id_and_time);
  out.Length(deliveries);
  out.Length(1);
  out.String("consumer");
  out.BigEndian(0);
  out.Length(1);
  for (const uint64_t id : {1, 0}) out.BigEndian(id);
  out.LittleEndian(uint16_t{kPlainRdbVersion});
  out.LittleEndian(JonesCrc(payload.view()));
  return Must(DecodeValuePayload(payload.view(), limits, 1000)).object;
}

TEST_CASE("A restored stream has only counts that a command could set") {
  constexpr uint64_t kMost = INT64_MAX;
  const auto [given, added, read, deliveries] =
      GENERATE_COPY(table<uint64_t, uint64_t, int64_t, uint64_t>({
          {0, 1, 0, 0},
          {7, 7, 7, 7},
          {kMost, kMost, INT64_MAX, kMost},
          {kMost + 1, kMost, GroupPosition::kUnknown, kMost},
          {UINT64_MAX, kMost, GroupPosition::kUnknown, kMost},
      }));
  const std::unique_ptr<Value> value = RestoredStream(given, given, given);
  const auto& stream = dynamic_cast<const Stream&>(*value);
  stream.CheckInvariants();
  CHECK(stream.history().entries_added == added);
  CHECK(stream.FindGroup("g")->position().entries_read == read);
  CHECK(stream.FindGroup("g")->pending().begin().value().delivery.count == deliveries);
}

}  // namespace
}  // namespace spillway
