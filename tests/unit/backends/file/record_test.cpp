#include "backends/file/format/record.h"

#include <catch2/catch.hpp>

namespace spillway {
namespace {

constexpr uint64_t kRecordSeed = 7;

std::string Encoded(const Record& record) {
  ByteBuffer bytes;
  AppendRecord(bytes, record, kRecordSeed);
  return std::string(bytes.view());
}

TEST_CASE("A record is the same when its payload is a piece of its own") {
  const std::string payload(GENERATE(1, 200, 100'000), 'v');
  const Record record{.kind = RecordKind::kPut, .expiry_time = 5, .key = "k", .payload = payload};
  ByteBuffer front;
  AppendRecordWithoutPayload(front, record, kRecordSeed);
  CHECK(front.capacity() < 1000);
  CHECK((std::string(front.view()) + payload == Encoded(record)));
}

TEST_CASE("A record decodes to what was encoded") {
  const bool flag = GENERATE(false, true);
  const auto expiry_time =
      GENERATE(values<std::optional<Millis>>({std::nullopt, 0, -1, INT64_MAX}));
  const std::string key(GENERATE(0, 127, 128, 20'000), 'k');
  const std::string bytes = Encoded({.kind = RecordKind::kPut,
                                     .type = Type::kStream,
                                     .ends_commit = flag,
                                     .replaces = !flag,
                                     .has_part_expiry_time = flag,
                                     .keyspace = UINT32_MAX,
                                     .expiry_time = expiry_time,
                                     .key = key,
                                     .payload = "payload"});
  REQUIRE(RecordSize(bytes + "more") == bytes.size());
  REQUIRE(RecordIsIntact(bytes, kRecordSeed));
  const Record record = DecodeRecord(bytes).value();
  REQUIRE(record.kind == RecordKind::kPut);
  REQUIRE(record.type == Type::kStream);
  REQUIRE(record.ends_commit == flag);
  REQUIRE(record.replaces == !flag);
  REQUIRE(record.has_part_expiry_time == flag);
  REQUIRE(record.keyspace == UINT32_MAX);
  REQUIRE(record.expiry_time == expiry_time);
  REQUIRE(record.key == key);
  REQUIRE(record.payload == "payload");
}

TEST_CASE("A record that serves the index never leaves a commit open") {
  const RecordKind kind =
      GENERATE(RecordKind::kLink, RecordKind::kFold, RecordKind::kCheckpoint, RecordKind::kIndex);
  REQUIRE(DecodeRecord(Encoded({.kind = kind, .ends_commit = false})).value().ends_commit);
}

TEST_CASE("An edit may say how it resized its value") {
  Record edit{.kind = RecordKind::kEdit, .key = "key", .payload = "payload"};
  REQUIRE_FALSE(DecodeRecord(Encoded(edit)).value().resize);
  edit.resize = {5, UINT64_MAX};
  const std::string bytes = Encoded(edit);
  const Record record = DecodeRecord(bytes).value();
  REQUIRE(record.resize.value().before == 5);
  REQUIRE(record.resize.value().after == UINT64_MAX);
  REQUIRE_FALSE(record.replaces);
  REQUIRE(record.key == "key");
  REQUIRE(record.payload == "payload");
}

TEST_CASE("A record's checksum covers every bit, and the file's seed") {
  const std::string bytes = Encoded({.kind = RecordKind::kPut, .key = "key", .payload = "value"});
  REQUIRE_FALSE(RecordIsIntact(bytes, kRecordSeed + 1));
  for (size_t bit = 0; bit < bytes.size() * 8; ++bit) {
    std::string flipped = bytes;
    flipped[bit / 8] = static_cast<char>(flipped[bit / 8] ^ 1 << bit % 8);
    REQUIRE_FALSE(RecordIsIntact(flipped, kRecordSeed));
  }
}

TEST_CASE("A record of an unknown kind or type, or without all of its key, does not decode") {
  REQUIRE_FALSE(DecodeRecord(Encoded({.kind = RecordKind{127}})));
  REQUIRE_FALSE(DecodeRecord(Encoded({.kind = RecordKind::kPut, .type = Type{200}})));
  const std::string bytes = Encoded({.kind = RecordKind::kPut, .expiry_time = 1000, .key = "key"});
  for (size_t size = 0; size < bytes.size(); ++size)
    REQUIRE_FALSE(DecodeRecord(bytes.substr(0, size)));
}

}  // namespace
}  // namespace spillway
