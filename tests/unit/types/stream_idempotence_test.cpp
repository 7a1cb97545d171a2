#include <string>
#include <vector>

#include <absl/strings/escaping.h>
#include <catch2/catch.hpp>

#include "types/stream/stream.h"

namespace spillway {
namespace {

// Checks at the end that the recorded operations, and a clone, give the same stream.
struct RecordedProducers {
  static std::string Described(const Value& value) {
    ByteBuffer out;
    value.Describe(Journal(&out));
    return std::string(out.view());
  }

  RecordedProducers() { ids.SetLimits({.seconds = 10, .ids = 3}, context); }
  ~RecordedProducers() {
    stream.CheckInvariants();
    Stream replayed;
    CHECK(replayed.Apply(JournalReader(log.view()), limits).ok());
    CHECK(Described(replayed) == Described(stream));
    CHECK(Described(*stream.Clone()) == Described(stream));
    CHECK(replayed.bytes() == stream.bytes());
  }

  PackingLimits limits;
  ByteBuffer log;
  EditContext context{limits, Journal(&log)};
  Stream stream;
  Idempotence& ids = stream.EditIdempotence();
};

TEST_CASE_METHOD(RecordedProducers, "An idempotent id expires by its entry's time", "[stream]") {
  const size_t unused = stream.bytes();
  ids.Remember({"p", "early"}, {1000, 0}, context);
  ids.Remember({"q", "early"}, {1000, 1}, context);
  ids.Remember({"q", "late"}, {5000, 0}, context);
  CHECK(ids.Find({"p", "early"}, 11'000) == StreamId{1000, 0});
  CHECK_FALSE(ids.Find({"p", "late"}, 11'000));
  CHECK(ids.TrackedAt(11'000).messages == 3);

  CHECK_FALSE(ids.Find({"p", "early"}, 11'001));
  CHECK(ids.TrackedAt(11'001).messages == 1);
  CHECK(ids.TrackedAt(11'001).producers == 1);
  ids.ForgetExpired(11'001, context);
  CHECK(ids.Find({"q", "late"}, 11'001));
  ids.ForgetExpired(15'001, context);
  CHECK(stream.bytes() == unused);
  CHECK(ids.counts().added == 3);
}

TEST_CASE_METHOD(RecordedProducers, "A producer keeps only its latest ids", "[stream]") {
  ids.Remember({"other", "a"}, {1, 0}, context);
  for (const char* id : {"a", "b", "c", "a", "d"}) ids.Remember({"p", id}, {2, 0}, context);
  for (const char* id : {"a", "c", "d"}) CHECK(ids.Find({"p", id}, 0));
  CHECK_FALSE(ids.Find({"p", "b"}, 0));

  ids.SetLimits(ids.limits(), context);
  CHECK(ids.Find({"other", "a"}, 0));
  ids.SetLimits({.seconds = 10, .ids = 4}, context);
  CHECK(ids.producers().empty());
}

TEST_CASE_METHOD(RecordedProducers, "Producers that come and go leave nothing behind", "[stream]") {
  for (uint64_t second = 1; second <= 300; ++second) {
    ids.ForgetExpired(static_cast<Millis>(second * 1000), context);
    ids.Remember({std::to_string(second), std::string(second, 'i')}, {second * 1000, 0}, context);
    REQUIRE(ids.producers().size() <= 11);
  }
}

TEST_CASE("A message's content id is the one that Redis gives it", "[stream]") {
  const auto hex = [](const std::vector<std::string_view>& fields) {
    return absl::BytesToHexString(ContentId(fields));
  };
  CHECK(hex({"a", "c"}) == "893fd0cf5414759ee1ddbfcd0814bd69");
  CHECK(hex({"ac", ""}) == "447d86aa1c37610610af077255dc4ccf");
  CHECK(hex({"a", "c", "a", "c"}) == "d0574688281806d26014f38b40187677");
  CHECK(hex({"a", "c", "d", "e"}) == "15e285a22762d54f3cc6ec10fd1d1d7d");
  CHECK(hex({"d", "e", "a", "c"}) == "15e285a22762d54f3cc6ec10fd1d1d7d");
}

}  // namespace
}  // namespace spillway
