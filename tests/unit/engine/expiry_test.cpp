#include <map>
#include <string>

#include <catch2/catch.hpp>

#include "engine/fixture.h"
#include "engine/snapshot_walk.h"
#include "types/hash/hash.h"

namespace spillway {
namespace {

// The most that one slice of upkeep may delete from a database.
constexpr size_t kKeysPerSlice = 1024;
constexpr size_t kFieldsPerSlice = 16 * kKeysPerSlice;

struct ExpiryFixture : EngineFixture {
  void SetExpiryTime(std::string_view key, Expiry expiry) {
    REQUIRE(Run(
        [&](Database& db) { return db.SetExpiryTime(key, expiry.expiry_time, kUnnamedEvent); }));
  }

  void AddFields(std::string_view key, std::string_view prefix, size_t count, Expiry expiry) {
    Modify<Hash>(key, [&](Hash& hash, const EditContext& context) {
      for (size_t i = 0; i < count; ++i) {
        hash.Put(Numbered(prefix, i), "value", context);
        if (expiry.expiry_time) hash.ExpireAt(Numbered(prefix, i), *expiry.expiry_time, context);
      }
    });
  }

  size_t CountFields(std::string_view key) {
    return Run([&](Database& db) {
      const Hash* hash = *db.Find<Hash>(key, Access::kProbe);
      return hash == nullptr ? 0 : hash->size();
    });
  }
};

}  // namespace

TEST_CASE_METHOD(ExpiryFixture,
                 "a key lives through its expiry time and goes when next looked up") {
  // Entries keep their expiry time to about a second, so these fall on either side of such a step.
  const Millis life = GENERATE(0, 1, 1023, 1024, 1025, 86'400'000, Millis{1} << 43);
  Write("key", "value", In(life));
  clock.Advance(life);
  FinishUpkeep();
  CHECK(Read("key") == "value");

  events.Take();
  clock.Advance(1);
  CHECK(Size().keys == 1);
  CHECK_FALSE(Read("key"));
  CHECK(Size().keys == 0);
  CHECK(Counters().expired_keys == 1);
  CHECK(events.Take() == EventLog::Lines{"expired key", "keymiss key"});
}

TEST_CASE_METHOD(ExpiryFixture, "no way of looking shows an expired key") {
  Write("key", "old", In(10));
  clock.Advance(11);
  Run([](Database& db) {
    size_t listed = 0;
    const auto count = [&](std::string_view, Type) { ++listed; };
    db.ForEachKey(count);
    CHECK(db.Scan(0, 100, count) == 0);
    CHECK(listed == 0);

    const Key key("key");
    SECTION("inspecting") { CHECK_FALSE(db.Inspect(key)); }
    SECTION("deleting") { CHECK_FALSE(db.Delete(key)); }
    SECTION("viewing") { CHECK_FALSE(db.View(key)); }
    SECTION("drawing at random") { CHECK_FALSE(db.RandomKey()); }
    SECTION("clearing its TTL") { CHECK_FALSE(db.SetExpiryTime(key, {}, kUnnamedEvent)); }
    SECTION("using it as another type") { CHECK(db.EditOrCreate<Hash>(key).ok()); }
    SECTION("writing into it") { CHECK(db.WriteString(key, 0, "x", kUnnamedEvent) == 1); }
    SECTION("keeping its TTL") {
      db.SetString(key, "new", kUnnamedEvent, Expiry::Keep());
      CHECK_FALSE(db.ExpiryTimeOf(key));
    }
  });
  CHECK(Counters().expired_keys == 1);
}

TEST_CASE_METHOD(ExpiryFixture, "time stands still during a transaction") {
  Write("key", "value", In(10));
  Run([&](Database& db) {
    clock.Advance(1000);
    CHECK(db.Exists(Key("key")));
  });
  CHECK_FALSE(Read("key"));
}

TEST_CASE_METHOD(ExpiryFixture, "only the latest change of a TTL counts") {
  for (const char* key : {"kept", "overwritten", "cleared", "put off"}) Write(key, "old", In(10));
  Write("brought forward", "old", In(5000));
  Write("kept", std::string(2000, 'x'), Expiry::Keep());
  Write("overwritten", "new");
  SetExpiryTime("cleared", Expiry::Never());
  SetExpiryTime("put off", In(5000));
  SetExpiryTime("brought forward", In(10));

  clock.Advance(11);
  FinishUpkeep();
  CHECK(Size().keys == 3);
  CHECK(Size().keys_with_expiry_time == 1);
  CHECK(Read("overwritten") == "new");
  CHECK(Read("cleared") == "old");
  CHECK(Read("put off") == "old");
  CheckInvariants();
}

TEST_CASE_METHOD(ExpiryFixture, "upkeep deletes unread keys in bounded slices") {
  constexpr size_t kExpiring = 5000;
  const int db = GENERATE(0, 15);
  Fill("ttl", kExpiring, In(10), db);
  Fill("later", 500, In(11), db);
  Fill("lasting", 500, Expiry::Never(), db);
  clock.Advance(11);

  for (size_t expired = 0; expired < kExpiring;) {
    const bool more = RunUpkeep(transaction);
    const size_t slice = Counters().expired_keys - expired;
    REQUIRE(slice > 0);
    REQUIRE(slice <= kKeysPerSlice);
    expired += slice;
    REQUIRE((more || expired == kExpiring));
  }
  FinishUpkeep();
  CHECK(Size(db).keys == 1000);
  CHECK(Size(db).keys_with_expiry_time == 500);
  CheckInvariants();
}

TEST_CASE_METHOD(ExpiryFixture, "a hash loses its fields as they expire, and then its key") {
  const size_t count = GENERATE(2, 300);
  const bool unread = GENERATE(false, true);
  AddFields("hash", "second", count, In(20));
  AddFields("hash", "first", count, In(10));
  const auto fields_after = [&](Millis time) {
    clock.Advance(time);
    if (!unread) return CountFields("hash");
    FinishUpkeep();
    return 2 * count - Counters().expired_parts;
  };

  CHECK(fields_after(10) == 2 * count);
  CHECK(fields_after(1) == count);
  CHECK(Size().keys_with_part_expiry_time == 1);
  CheckInvariants();
  CHECK(fields_after(10) == 0);
  CHECK(Size().keys == 0);
  const EventLog::Lines lines = events.Take();
  CHECK(EventLog::Lines(lines.end() - 2, lines.end()) ==
        EventLog::Lines{"hexpired hash", "del hash"});
}

TEST_CASE_METHOD(ExpiryFixture, "upkeep removes the fields of one large hash in bounded slices") {
  AddFields("hash", "ttl", kFieldsPerSlice + 1, In(10));
  AddFields("hash", "lasting", 1, Expiry::Never());
  clock.Advance(11);
  CHECK(RunUpkeep(transaction));
  CHECK(Counters().expired_parts <= kFieldsPerSlice);
  FinishUpkeep();
  CHECK(Size().keys_with_part_expiry_time == 0);
  CHECK(CountFields("hash") == 1);
}

TEST_CASE_METHOD(ExpiryFixture, "a hash's TTL and those of its fields are independent") {
  AddFields("hash", "ttl", 1, In(10));
  AddFields("hash", "lasting", 1, Expiry::Never());
  SetExpiryTime("hash", In(20));

  SECTION("the key's outlives the field's") {
    clock.Advance(11);
    CHECK(CountFields("hash") == 1);
    clock.Advance(10);
    CHECK(CountFields("hash") == 0);
  }
  SECTION("the field's outlives the key's") {
    SetExpiryTime("hash", Expiry::Never());
    clock.Advance(100);
    CHECK(CountFields("hash") == 1);
  }
  SECTION("the field's moves with the value") {
    SetExpiryTime("hash", Expiry::Never());
    REQUIRE(Run([](Database& db) { return db.Move(Key("hash"), db, Key("new")); }).ok());
    clock.Advance(100);
    CHECK(CountFields("new") == 1);
  }
  SECTION("both go when the value is replaced") {
    Write("hash", "text");
    clock.Advance(100);
    FinishUpkeep();
    CHECK(Read("hash") == "text");
  }
  CHECK(Size().keys_with_part_expiry_time == 0);
  CheckInvariants();
}

class SavedSizes final : public SnapshotSink {
 public:
  void Add(const SavedKey& key) override {
    ByteBuffer scratch;
    REQUIRE(sizes.emplace(key.name, key.value.ToBytes(scratch).size()).second);
  }
  bool congested() const override { return false; }
  absl::Status Drain() override { return absl::OkStatus(); }
  absl::Status Stream(const SavedKey& key, absl::FunctionRef<void()>) override {
    Add(key);
    return absl::OkStatus();
  }

  std::map<std::string, size_t> sizes;
};

TEST_CASE_METHOD(EngineFixture, "a snapshot has the keys that expire before it reaches them") {
  const size_t size = GENERATE(10, 1 << 20);
  const bool is_read = GENERATE(false, true);
  Write("brief", std::string(size, 'v'), In(10));
  SavedSizes sink;
  Run([&](Database&) { engine.snapshot().Begin(transaction, sink); });
  clock.Advance(2000);
  if (is_read) CHECK(Read("brief") == std::nullopt);
  FinishUpkeep();
  // Background expiry leaves a large value to the walk, which writes it with no lock.
  CHECK(Size().keys == (size > 10 && !is_read ? 1 : 0));
  REQUIRE(SnapshotWalk(transaction, [] { return absl::OkStatus(); }).Run().ok());
  CHECK(sink.sizes == std::map<std::string, size_t>{{"brief", size}});
  FinishUpkeep();
  CHECK(Size().keys == 0);
}

}  // namespace spillway
