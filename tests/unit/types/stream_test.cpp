#include "types/stream/stream.h"

#include <map>
#include <string>
#include <vector>

#include <catch2/catch.hpp>

#include "base/random.h"
#include "types/rebuild.h"
#include "types/stream/consumer_reader.h"
#include "types/stream/group_progress.h"

namespace spillway {
namespace {

using StreamWords = std::vector<std::string>;
using StreamItems = std::vector<std::pair<StreamId, StreamWords>>;

std::string DescribedStream(const Value& stream) {
  ByteBuffer out;
  stream.Describe(Journal(&out));
  return std::string(out.view());
}

StreamItems ReadStreamRange(const Stream& stream, StreamRange range, bool backward) {
  StreamItems items;
  const auto collect = [&](const StreamEntry& entry) {
    StreamWords& words = items.emplace_back(entry.id(), StreamWords()).second;
    entry.ForEachField([&](std::string_view name, std::string_view value) {
      words.emplace_back(name);
      words.emplace_back(value);
    });
    return true;
  };
  backward ? stream.entries().VisitBackward(range, collect)
           : stream.entries().VisitForward(range, collect);
  return items;
}

struct RecordedStream {
  void Add(StreamId id, const StreamWords& words = {"name", "value"}) {
    stream.Add(id, std::vector<std::string_view>(words.begin(), words.end()), context);
  }
  void AddUpTo(uint64_t millis) {
    while (stream.history().last_id.millis < millis) Add({stream.history().last_id.millis + 1, 0});
  }
  size_t ReadNew(ConsumerGroup& group, size_t most, Millis now = 1000) const {
    return ConsumerReader(stream, group, "reader", now, context).ReadNew(most, true, [](auto&) {});
  }

  PackingLimits limits;
  ByteBuffer log;
  EditContext context{limits, Journal(&log)};
  Stream stream;
};

// Makes the same random changes to a stream with one group, and to standard containers.
class ModelledStream : public RecordedStream {
 public:
  explicit ModelledStream(uint64_t seed) : random_(seed) {
    limits.stream_node_max_entries = static_cast<int64_t>(random_.Below(12));
    group_ = stream.CreateGroup("group", {}, context);
  }

  void Step() {
    ++now_;
    const uint64_t choice = random_.Below(100);
    if (choice < 55) return AddOne();
    if (choice < 67) return DeleteOne();
    if (choice < 68) return TrimSome();
    if (choice < 80) return ReadSome();
    if (choice < 90) return ClaimOne();
    if (choice < 99) return AcknowledgeOne();
    const std::string name = AnyConsumer();
    group_->DeleteConsumer(name, context);
    std::erase_if(pending_, [&](const auto& item) { return item.second.first == name; });
  }

  void Compare() {
    stream.CheckInvariants();
    REQUIRE(stream.entries().size() == entries_.size());
    const auto [first, last] = std::minmax({AnyId(), AnyId()});
    const StreamItems part(entries_.lower_bound(first), entries_.upper_bound(last));
    REQUIRE(ReadStreamRange(stream, {first, last}, false) == part);
    REQUIRE(ReadStreamRange(stream, {first, last}, true) ==
            StreamItems(part.rbegin(), part.rend()));
    REQUIRE(ReadStreamRange(stream, {}, false) == StreamItems(entries_.begin(), entries_.end()));
    Owners found;
    for (const auto& [id, entry] : group_->pending()) {
      found[id] = {std::string(entry.owner->name()), entry.delivery};
    }
    REQUIRE(found == pending_);
  }

 private:
  using Owners = std::map<StreamId, std::pair<std::string, Delivery>>;

  StreamId AnyId() { return ids_[random_.Below(ids_.size())]; }
  std::string AnyConsumer() { return std::string(1 + 10 * random_.Below(3), 'c'); }

  void AddOne() {
    StreamId id = ids_.back().Next().value();
    if (random_.Below(2) == 0) id = {id.millis + 1 + random_.Below(300), random_() >> (now_ % 64)};
    StreamWords words;
    for (uint64_t pairs = random_.Below(4) == 0 ? 2 : 1; pairs > 0; --pairs) {
      words.emplace_back(random_.Below(5) == 0 ? "" : "name");
      words.emplace_back(random_.Below(random_.Below(50) == 0 ? 20000 : 40), 'v');
    }
    Add(id, words);
    ids_.push_back(id);
    entries_[id] = words;
  }

  void DeleteOne() {
    const StreamId id = AnyId();
    REQUIRE(stream.Delete(id, context) == (entries_.erase(id) == 1));
  }

  void TrimSome() {
    StreamTrim trim{.approximate = random_.Below(2) == 0};
    if (random_.Below(2) == 0) {
      trim.max_length = random_.Below(300);
    } else {
      trim.min_id = AnyId();
    }
    const auto has_excess = [&] {
      return entries_.size() > trim.max_length ||
             (!entries_.empty() && entries_.begin()->first < trim.min_id);
    };
    for (size_t removed = stream.Trim(trim, context); removed > 0; --removed) {
      REQUIRE(has_excess());
      entries_.erase(entries_.begin());
    }
    REQUIRE((trim.approximate || !has_excess()));
  }

  void ReadSome() {
    const std::string name = AnyConsumer();
    auto expected = entries_.upper_bound(group_->position().last_delivered);
    const size_t count = ConsumerReader(stream, *group_, name, now_, context)
                             .ReadNew(5, true, [&](const StreamEntry& entry) {
                               REQUIRE(entry.id() == (expected++)->first);
                               pending_[entry.id()] = {name, {now_, 1}};
                             });
    REQUIRE((count == 5 || expected == entries_.end()));
  }

  void ClaimOne() {
    const std::string name = AnyConsumer();
    const StreamId id = AnyId();
    if (!entries_.contains(id)) pending_.erase(id);
    const bool claimable = pending_.contains(id) && now_ - pending_[id].second.time >= 50;
    if (claimable) pending_[id] = {name, {now_, pending_[id].second.count + 1}};
    ConsumerReader reader(stream, *group_, name, now_, context);
    REQUIRE(reader.Claim(id, {.min_idle = 50, .delivery_time = now_}).has_value() == claimable);
  }

  void AcknowledgeOne() {
    const StreamId id = AnyId();
    REQUIRE(group_->Acknowledge(id, context) == (pending_.erase(id) == 1));
  }

  Random random_;
  Millis now_ = 0;
  ConsumerGroup* group_;
  std::vector<StreamId> ids_ = {StreamId()};
  std::map<StreamId, StreamWords> entries_;
  Owners pending_;
};

TEST_CASE("Stream ids are parsed, printed and stepped", "[stream]") {
  CHECK(StreamId::Parse("5-1") == StreamId{5, 1});
  CHECK(StreamId::Parse("+05", 7) == StreamId{5, 7});
  CHECK(StreamId::Parse(StreamIdText(StreamId::Max()).view()) == StreamId::Max());
  for (const char* text : {"", "-", "5-", "-5", "5--1", "5 ", "1-2-3", "18446744073709551616"}) {
    CHECK_FALSE(StreamId::Parse(text));
  }
  CHECK(StreamId{1, StreamId::kMaxPart}.Next() == StreamId{2, 0});
  CHECK(StreamId{2, 0}.Previous() == StreamId{1, StreamId::kMaxPart});
  CHECK_FALSE(StreamId::Max().Next());
  CHECK_FALSE(StreamId::Min().Previous());
}

TEST_CASE("A stream follows its model, and so do its replays and clones", "[stream]") {
  ModelledStream subject(GENERATE(range(1, 9)));
  for (int step = 1; step <= 2000; ++step) {
    subject.Step();
    if (step % 50 == 0) subject.Compare();
  }
  const std::string described = DescribedStream(subject.stream);
  ForEachRebuilt(subject.stream, subject.log, [&](const Stream& rebuilt) {
    rebuilt.CheckInvariants();
    CHECK(rebuilt.history() == subject.stream.history());
    CHECK(rebuilt.FindGroup("group")->position() == subject.stream.FindGroup("group")->position());
    CHECK(DescribedStream(rebuilt) == described);
  });
}

TEST_CASE("Damaged stream operations are refused or leave a sound stream", "[stream]") {
  RecordedStream subject;
  subject.AddUpTo(6);
  ConsumerGroup& group = *subject.stream.CreateGroup("group", {}, subject.context);
  subject.ReadNew(group, 3);
  group.Acknowledge({2, 0}, subject.context);
  subject.stream.Delete({5, 0}, subject.context);
  subject.stream.Trim({.max_length = 4}, subject.context);
  subject.stream.SetHistory({{9, 9}, 20, {5, 0}}, subject.context);
  group.DeleteConsumer("reader", subject.context);
  subject.stream.DestroyGroup("group", subject.context);
  const std::string log(subject.log.view());

  CHECK(AppliesToEmpty<Stream>(log));
  CheckDamagedOperations<Stream>(log, 19);
  CHECK_FALSE(AppliesToEmpty<Stream>(log + log));
  CHECK_FALSE(AppliesToEmpty<Stream>("\x7f"));
}

TEST_CASE_METHOD(RecordedStream, "Approximate trimming removes whole blocks", "[stream]") {
  AddUpTo(1000);
  log.Clear();
  CHECK(stream.Trim({.max_length = 901, .approximate = true}, context) == 0);
  CHECK(log.empty());
  CHECK(stream.Trim({.max_length = 0, .approximate = true, .limit = 299}, context) == 200);
  CHECK(stream.Trim({.min_id = {450, 0}, .approximate = true}, context) == 200);
  CHECK(stream.entries().first_id() == StreamId{401, 0});
  CHECK(stream.Trim({.max_length = 0}, context) == 600);
  CHECK(stream.bytes() == Stream().bytes());
}

TEST_CASE_METHOD(RecordedStream, "An entry can be added below a deleted one", "[stream]") {
  Add({5, 0});
  Add({9, 0});
  stream.Delete({9, 0}, context);
  stream.SetHistory({.last_id = {5, 0}, .entries_added = 2}, context);
  Add({7, 0});
  stream.CheckInvariants();
  CHECK(ReadStreamRange(stream, {{6, 0}, {8, 0}}, GENERATE(false, true)).size() == 1);
  CHECK(stream.Trim({.min_id = {8, 0}}, context) == 2);
}

TEST_CASE_METHOD(RecordedStream, "Entries share their names and most of their ids", "[stream]") {
  for (uint64_t i = 0; i < 10000; ++i) Add({1'700'000'000'000 + i, 0}, {"temperature", "21.5"});
  CHECK(stream.bytes() < 10000 * 13);
}

TEST_CASE_METHOD(RecordedStream, "Lag is unknown while a deleted entry lies ahead", "[stream]") {
  AddUpTo(5);
  ConsumerGroup& group = *stream.CreateGroup("group", {}, context);
  CHECK(GroupLag(stream, group.position()) == 5);
  ReadNew(group, 2);
  CHECK(GroupLag(stream, group.position()) == 3);
  stream.Delete({4, 0}, context);
  CHECK_FALSE(GroupLag(stream, group.position()));
  ReadNew(group, 2);
  CHECK(group.position() == GroupPosition{{5, 0}, 5});
  CHECK(GroupLag(stream, group.position()) == 0);
}

TEST_CASE_METHOD(RecordedStream, "A result bounds its effort and reports what is gone",
                 "[stream]") {
  AddUpTo(30);
  ConsumerGroup& group = *stream.CreateGroup("group", {}, context);
  ReadNew(group, 30, 1000);
  ConsumerReader reader(stream, group, "claimer", 1500, context);
  CHECK(reader.AutoClaim({}, 2, {.min_idle = 501}).cursor == StreamId{21, 0});
  CHECK(group.FindConsumer("claimer")->times() == ConsumerTimes{1500, ConsumerTimes::kNever});

  stream.Delete({29, 0}, context);
  const AutoClaimResult result = reader.AutoClaim({28, 0}, 3, {.min_idle = 500});
  CHECK(result.claimed.size() == 2);
  CHECK(result.deleted == std::vector<StreamId>{{29, 0}});
  CHECK(result.cursor == StreamId());
  CHECK(group.FindConsumer("claimer")->times() == ConsumerTimes{1500, 1500});
}

}  // namespace
}  // namespace spillway
