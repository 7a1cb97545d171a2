// Flips bytes all over a file with every type and every kind of record, and compares what an engine
// then serves with what was written.

#include <set>

#include "backends/cold_store_contract.h"
#include "backends/file/backed_engine.h"
#include "backends/file/started_file.h"
#include "backends/file/upkeep/followed_values.h"

namespace spillway {
namespace {

using KeyPlace = Contents::key_type;

// The keys that an engine calls damaged, with the start of their Summary: the type and expiry time.
Contents DamagedKeysOf(EngineFixture& served) {
  Contents damaged;
  for (int db = 0; db < served.engine.databases(); ++db) {
    const auto note = [&](std::string_view key, const KeyInfo& info) {
      damaged[{db, std::string(key)}] =
          fmt::format("{} {} ", TypeName(info.type), info.expiry_time.value_or(-1));
    };
    served.Run([&](DatabaseUpkeep& database) { database.ForEachDamagedKey(note); }, db);
  }
  return damaged;
}

DiskImage ImageAfterStop(BackedEngine& served) {
  served.backend.StopLoading();
  REQUIRE_OK(served.Close());
  return served.disk.AfterKill();
}

void FlipInUse(BackedEngine& served, uint64_t at, uint8_t mask) {
  File& file = served.backend.file()->log().file();
  std::string byte(1, '\0');
  REQUIRE_OK(file.Read(at, byte));
  byte[0] = static_cast<char>(byte[0] ^ mask);
  REQUIRE_OK(file.Write(at, byte));
}

// Old checkpoints, links, folds, a flush and dead records, and then a tail that was never synced.
struct FlippedFile : StartedFile {
  struct Flip {
    uint64_t at;
    uint8_t mask;
    std::optional<KeyPlace> may_cost;
  };

  FlippedFile() : StartedFile(7) {
    for (int round = 0; round < 3; ++round) {
      history.AddRandom(25);
      history.Add([&](Database& db) {
        Database other = db.Numbered(4);
        other.WriteString(Key("folded"), 0, std::string(300, 'f'), kUnnamedEvent);
        other.WriteString(Key("linked"), round, "l", kUnnamedEvent);
        other.SetExpiryTime(Key("linked"), db.now() + 1'000'000, kUnnamedEvent);
        other.SetString(Key(Numbered("large", round)), std::string(1500, 'x'), kUnnamedEvent);
        const std::string renamed = Numbered("renamed", round);
        if (round == 0) other.SetString(Key(renamed), "r", kUnnamedEvent);
        other.WriteString(Key(renamed), round, "w", kUnnamedEvent);
        REQUIRE_OK(other.Move(Key(renamed), other, Key(Numbered("renamed", round + 1))));
        Database flushed = db.Numbered(5);
        flushed.Flush(false);
        flushed.SetString(Key(Numbered("flushed", round)), "v", kUnnamedEvent);
      });
      if (round < 2) IndexAll();
    }
    REQUIRE_OK(file.WriteThrough(history.AddRandom(3)));
    image = disk.AfterKill();
  }

  // The key that has the record's value in the end, or that had it last.
  std::optional<KeyPlace> OwnerOf(const StoredRecord& record) {
    std::pair owner(record.keyspace, std::string(record.key));
    FollowedValues value;
    value.Add(record);
    uint64_t offset = record.next;
    REQUIRE_OK(
        RecordReader(file.file().view(), RecordReader::kSequential)
            .ForEachCommitted(offset, UINT64_MAX, UINT64_MAX, [&](const StoredRecord& later) {
              if (value.Apply(later)) owner = {later.keyspace, std::string(later.key)};
              return absl::OkStatus();
            }));
    const std::optional<int> db = Must(file.file().ReadCatalog()).map.DatabaseOf(owner.first);
    return db ? std::optional(KeyPlace(*db, owner.second)) : std::nullopt;
  }

  // One byte of the index, of each record that serves it, and of a third of the other records. Half
  // of them lie before a payload.
  std::vector<Flip> FlipsFrom(uint64_t seed) {
    Random random(seed);
    std::vector<Flip> flips;
    const auto add = [&](uint64_t offset, uint64_t size, std::optional<KeyPlace> key) {
      const uint64_t mask = random.Below(4) == 0 ? 1 + random.Below(255) : 1 << random.Below(8);
      flips.push_back({offset + random.Below(size), static_cast<uint8_t>(mask), std::move(key)});
    };
    RecordReader reader(file.file().view(), RecordReader::kSequential);
    std::set<RecordKind> kinds;
    std::set<Type> types;
    for (uint64_t offset = FileHeader::kSize; offset < end();) {
      const StoredRecord record = Must(reader.Read(offset));
      const bool has_value = record.kind == RecordKind::kPut || record.kind == RecordKind::kEdit;
      if (!record.in_commit() || random.Below(3) == 0)
        add(offset, record.size - (random.Below(2) == 0 ? record.payload.size() : 0),
            has_value ? OwnerOf(record) : std::nullopt);
      kinds.insert(record.kind);
      types.insert(record.type);
      offset = record.next;
    }
    const IndexLayout index = file.file().last_checkpoint().index;
    add(index.offset, index.bytes(), std::nullopt);
    REQUIRE(kinds.size() == 11);  // all but metadata and bookmarks
    REQUIRE(types.size() == 6);
    return flips;
  }

  // Returns the damaged keys, once it has checked that every other key is as it was written.
  Contents CheckServes(BackedEngine& served, const Flip& flip) const {
    const Contents sound = served.WarmContents();
    const Contents damaged = DamagedKeysOf(served);
    Contents expected = history.after(history.size());
    for (const auto& [place, summary] : damaged) {
      REQUIRE(place == flip.may_cost);
      REQUIRE(expected.at(place).starts_with(summary));
      expected.erase(place);
      const Key key(place.second);
      const auto load = [&](DatabaseUpkeep& db) { return db.Load(key, Need::kValue); };
      REQUIRE(Mentions(served.Run(load, place.first), PrintableName(key.name)));
    }
    REQUIRE(Difference(sound, expected).empty());
    served.CheckInvariants();
    return damaged;
  }

  DiskImage image;
};

TEST_CASE_METHOD(FlippedFile, "A byte flipped in a stopped file costs one value at most") {
  size_t costly = 0;
  for (const Flip& flip : FlipsFrom(1)) {
    CAPTURE(flip.at, +flip.mask);
    DiskImage flipped = image;
    flipped[kDataPath][flip.at] = static_cast<char>(image[kDataPath][flip.at] ^ flip.mask);
    BackedEngine first(flipped);
    REQUIRE_OK(first.backend.Open(kDataPath));
    const Contents damaged = CheckServes(first, flip);
    REQUIRE_OK(first.backend.housekeeper().compactor().CompactNow(/*scratch=*/false));

    BackedEngine second(ImageAfterStop(first));
    REQUIRE_OK(second.backend.Open(kDataPath));
    REQUIRE(CheckServes(second, flip) == damaged);
    if (damaged.empty()) continue;
    const auto [db, key] = *flip.may_cost;
    Contents expected = history.after(history.size());
    if (++costly % 2 == 0) {
      REQUIRE(second.Delete(key, db));
      expected.erase({db, key});
    } else {
      second.Write(key, "new", {}, db);
      expected[{db, key}] = Summary({.text = "new"});
    }
    REQUIRE(DamagedKeysOf(second).empty());
    REQUIRE(Difference(ContentsAfterStart(ImageAfterStop(second)), expected).empty());
  }
  REQUIRE(costly > 5);
}

TEST_CASE_METHOD(FlippedFile, "A byte flipped in a file in use costs no value that is in RAM") {
  for (const Flip& flip : FlipsFrom(2)) {
    CAPTURE(flip.at, +flip.mask);
    BackedEngine served(image);
    REQUIRE_OK(served.backend.Open(kDataPath));
    REQUIRE(compat::WaitUntil([&] { return !served.engine.warm_up().running(); }));
    FlipInUse(served, flip.at, flip.mask);
    REQUIRE_OK(served.backend.housekeeper().compactor().CompactNow(/*scratch=*/false));
    const Contents restarted = ContentsAfterStart(ImageAfterStop(served));
    REQUIRE(Difference(restarted, history.after(history.size())).empty());
  }
}

TEST_CASE_METHOD(FlippedFile, "A byte flipped under spilled values costs one of them at most") {
  size_t costly = 0;
  for (const Flip& flip : FlipsFrom(3)) {
    CAPTURE(flip.at, +flip.mask);
    BackedEngine served(image);
    served.engine.SpillTo(served.backend);
    served.engine.FallBackOn(served.backend);
    REQUIRE_OK(served.backend.Open(kDataPath));
    REQUIRE(compat::WaitUntil([&] { return !served.engine.warm_up().running(); }));
    ColdStoreContract tier(served);
    tier.SpillAll();
    FlipInUse(served, flip.at, flip.mask);
    if (flip.at % 3 == 0) REQUIRE_OK(served.backend.housekeeper().CheckpointNow());
    if (flip.at % 3 == 1)
      REQUIRE_OK(served.backend.housekeeper().compactor().CompactNow(/*scratch=*/false));
    REQUIRE_OK(tier.FetchAll());
    served.backend.StopLoading();
    costly += CheckServes(served, flip).size();
  }
  REQUIRE(costly > 5);
}

TEST_CASE_METHOD(BackedEngine,
                 "A commit that is damaged before anything has read it is rewritten") {
  REQUIRE_OK(Create());
  backend.housekeeper().Stop();
  Write("key", "old");
  REQUIRE_OK(backend.Sync());
  const uint64_t start = backend.file()->log().end();
  Write("key", "new");
  REQUIRE_OK(backend.Flush());
  FlipInUse(*this, start + GENERATE(0, 4, 5, 6, 7, 8, 9, 12), 0x02);
  const Contents before = ContentsOf(transaction);
  REQUIRE(Difference(ContentsAfterStart(ImageAfterStop(*this)), before).empty());
}

TEST_CASE_METHOD(StartedFile,
                 "A compaction carries over damage to the commits that it catches up on") {
  history.AddKeys(0, 3, "old");
  IndexAll();
  DraftFile draft(disk, kDataPath, /*scratch=*/false);
  Compaction compaction(file.file(), draft);
  REQUIRE_OK(compaction.CopyLiveKeys([](double) { return true; }));
  REQUIRE_OK(file.WriteThrough(history.AddKeys(0, 2, "new")));
  REQUIRE_OK(file.file().log().file().Write(end() - 1, "?"));
  REQUIRE_OK(compaction.CatchUp(TailSize::Unbounded()));
  REQUIRE(Must(compaction.file().Find(0, Numbered("key", 0)))->value.text == "new");
  REQUIRE(DamagedKeyIn(compaction.file().Find(0, Numbered("key", 1)).status()));
}

TEST_CASE_METHOD(StartedFile, "A huge value with a damaged name is not filed under another") {
  history.AddKeys(0, 1, "old");
  IndexAll();
  REQUIRE_OK(file.WriteThrough(history.AddKeys(0, 1, std::string(1200'000, 'n'))));
  const uint64_t last_digit = disk.AfterKill().at(kDataPath).find("0nnnn");
  REQUIRE_OK(file.file().log().file().Write(last_digit, "1"));
  REQUIRE_OK(file.Checkpoint());
  REQUIRE(DamagedKeyIn(file.file().Find(0, Numbered("key", 0)).status()));
  REQUIRE(!Must(file.file().Find(0, Numbered("key", 1))));
}

TEST_CASE_METHOD(StartedFile, "A damaged block of a large index is rebuilt by whatever meets it") {
  history.AddKeys(0, 1500);
  IndexAll();
  const IndexLayout damaged = file.file().last_checkpoint().index;
  const uint64_t block =
      damaged.BlockOf(KeyFingerprinter(file.file().log().seed())(0, "key:000007").hash);
  REQUIRE_OK(file.file().log().file().Write(damaged.offset + block * sizeof(IndexBlock), "damage"));
  SECTION("a lookup") { REQUIRE(Must(file.file().Find(0, "key:000007"))); }
  SECTION("a listing") { REQUIRE_OK(file.file().ListKeys().status()); }
  SECTION("a checkpoint") {
    REQUIRE_OK(file.WriteThrough(history.AddKeys(7, 1, "new")));
    REQUIRE_OK(file.Checkpoint());
  }
  REQUIRE(file.file().last_checkpoint().index.offset > damaged.offset);
  REQUIRE(file.file().tail_size().records == 0);
  REQUIRE(Must(CommitsIn(disk.AfterPowerCut(), history)) == history.size());
}

TEST_CASE_METHOD(StartedFile, "An index is kept if the log is too damaged to rebuild it from") {
  const uint64_t start = end();
  history.AddKeys(0, 1500);
  IndexAll();
  const IndexLayout index = file.file().last_checkpoint().index;
  REQUIRE_OK(file.file().log().file().Write(start, std::string(12, '\0')));
  REQUIRE_OK(file.file().log().file().Write(index.offset, "damage"));
  const KeyFingerprinter printer(file.file().log().seed());
  for (size_t i = 0; i < 50; ++i) {
    const std::string key = Numbered("key", i);
    const auto found = file.file().Find(0, key);
    if (index.BlockOf(printer(0, key).hash) == 0) {
      REQUIRE(Mentions(found.status(), "--repair"));
    } else {
      REQUIRE(Must(file.file().Find(0, key))->value.text == "v");
    }
  }
}

}  // namespace
}  // namespace spillway
