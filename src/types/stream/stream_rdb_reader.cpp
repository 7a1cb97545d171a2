#include <map>
#include <string>
#include <vector>

#include "encoding/packed_reader.h"
#include "types/stream/group_progress.h"
#include "types/stream/stream.h"
#include "types/stream/stream_codecs.h"

namespace spillway {
namespace {

// Reads a stream from an RDB file: its blocks of entries, its history, its groups and its
// producers. Each later RDB type adds fields to the one before.
class RdbStreamReader {
 public:
  RdbStreamReader(RdbInput& input, RdbType type, const PackingLimits& limits, Stream& stream)
      : input_(input), type_(type), context_{limits}, stream_(stream) {}

  void Read() {
    for (uint64_t blocks = input_.Length(); blocks > 0 && input_.ok(); --blocks) ReadBlock();
    ReadHistory();
    for (uint64_t groups = input_.Length(); groups > 0 && input_.ok(); --groups) ReadGroup();
    if (type_ < RdbType::kStream4) return stream_.TakeConfiguredLimits(context_);
    ReadIdempotence();
  }

 private:
  // A group lists its pending entries first, and then says whose they are.
  using UnassignedEntries = std::map<StreamId, PendingEntry>;

  static StreamId RawId(ByteReader& bytes) {
    return {bytes.BigEndian<uint64_t>(), bytes.BigEndian<uint64_t>()};
  }
  StreamId Id() { return {input_.Length(), input_.Length()}; }
  void Require(bool holds) { input_.Require(holds, "a stream is damaged"); }

  // A block starts with its counts and the names that most of its entries have.
  void ReadBlock() {
    ByteReader key(input_.String());
    const StreamId base = RawId(key);
    Require(key.ok() && key.left() == 0);
    PackedReader items(input_, PackedLayout::kListpack);
    const int64_t live = items.NextInteger();
    items.NextInteger();  // how many are deleted
    std::vector<std::string> usual_names;
    for (int64_t left = items.NextInteger(); left > 0 && input_.ok(); --left) {
      input_.NoteGrowth(sizeof(std::string));
      usual_names.emplace_back(items.Next());
    }
    Require(items.NextInteger() == 0);
    const size_t before = stream_.entries().size();
    while (items.More()) ReadEntry(items, base, usual_names);
    Require(std::cmp_equal(stream_.entries().size() - before, live));
  }

  void ReadEntry(PackedReader& items, StreamId base, const std::vector<std::string>& usual_names) {
    const int64_t flags = items.NextInteger();
    const StreamId id = {base.millis + items.NextInteger(), base.sequence + items.NextInteger()};
    const bool usual = (flags & kEntryHasUsualNames) != 0;
    const int64_t pairs = usual ? std::ssize(usual_names) : items.NextInteger();
    texts_.clear();
    for (int64_t i = 0; i < pairs && input_.ok(); ++i) {
      texts_.emplace_back(usual ? usual_names[i] : items.Next());
      input_.NoteGrowth(usual ? usual_names[i].size() : 0);
      texts_.emplace_back(items.Next());
    }
    items.NextInteger();  // how many items to step back
    if ((flags & kEntryDeleted) != 0) return;
    fields_.assign(texts_.begin(), texts_.end());
    Require(pairs > 0 && id > stream_.history().last_id &&
            PayloadSize(fields_) <= kMaxStreamPayload);
    if (input_.ok()) stream_.Add(id, fields_, context_);
  }

  void ReadHistory() {
    const uint64_t length = input_.Length();
    StreamHistory history{.last_id = Id(), .entries_added = length};
    if (type_ != RdbType::kStream1) {
      Id();  // of the first entry
      history.max_deleted_id = Id();
      history.entries_added = input_.Length();
    }
    Require(length == stream_.entries().size() && history.last_id >= stream_.history().last_id);
    if (input_.ok()) stream_.SetHistory(history, context_);
  }

  void ReadGroup() {
    const std::string name(input_.String());
    GroupPosition position = EstimatePosition(stream_, Id());
    if (type_ != RdbType::kStream1) position.entries_read = static_cast<int64_t>(input_.Length());
    ConsumerGroup* const group = stream_.CreateGroup(name, position, context_);
    Require(group != nullptr);
    if (!input_.ok()) return;

    UnassignedEntries pending;
    for (uint64_t left = input_.Length(); left > 0 && input_.ok(); --left) {
      const StreamId id = RawId(input_.bytes());
      const Delivery delivery = {std::max<Millis>(input_.Time(), 0), input_.Length()};
      Require(pending.emplace(id, PendingEntry{.delivery = delivery}).second);
    }
    for (uint64_t left = input_.Length(); left > 0 && input_.ok(); --left)
      ReadConsumer(*group, pending);
    if (type_ >= RdbType::kStream5) ReadReleased(*group, pending);
    for (const auto& [id, entry] : pending) {
      Require(entry.owner != nullptr);
      if (input_.ok()) group->Assign(id, *entry.owner, entry.delivery, context_);
    }
  }

  // Returns the entry with the id that comes next, which must have no owner yet.
  UnassignedEntries::iterator ReadUnowned(UnassignedEntries& pending) {
    const auto place = pending.find(RawId(input_.bytes()));
    Require(place != pending.end() && place->second.owner == nullptr);
    return place;
  }

  void ReadConsumer(ConsumerGroup& group, UnassignedEntries& pending) {
    const std::string name(input_.String());
    const Millis seen = std::max<Millis>(input_.Time(), 0);
    const Millis active =
        type_ >= RdbType::kStream3 ? std::max(input_.Time(), ConsumerTimes::kNever) : seen;
    Require(group.FindConsumer(name) == nullptr);
    Consumer& consumer = group.SetConsumer(name, {seen, active}, context_);
    for (uint64_t left = input_.Length(); left > 0 && input_.ok(); --left) {
      const auto place = ReadUnowned(pending);
      if (input_.ok()) place->second.owner = &consumer;
    }
  }

  void ReadReleased(ConsumerGroup& group, UnassignedEntries& pending) {
    for (uint64_t left = input_.Length(); left > 0 && input_.ok(); --left) {
      const auto place = ReadUnowned(pending);
      if (!input_.ok()) return;
      group.Release(place->first, place->second.delivery.count, context_);
      pending.erase(place);
    }
  }

  // Redis writes this part for every stream, though few have a use for it.
  void ReadIdempotence() {
    const IdempotenceLimits limits = {input_.Length(), input_.Length()};
    Require(limits.valid());
    if (!input_.ok()) return;
    if (limits != IdempotenceLimits()) stream_.EditIdempotence().SetLimits(limits, context_);
    for (uint64_t left = input_.Length(); left > 0 && input_.ok(); --left) ReadProducer();
    const IdempotenceCounts counts = {input_.Length(), input_.Length()};
    if (stream_.has_idempotence() || counts.added != 0 || counts.duplicates != 0)
      stream_.EditIdempotence().SetCounts(counts, context_);
  }

  void ReadProducer() {
    const std::string producer(input_.String());
    for (uint64_t left = input_.Length(); left > 0 && input_.ok(); --left) {
      const std::string id(input_.String());
      const StreamId entry = Id();
      input_.NoteGrowth(producer.size());  // the data file repeats it for each message
      if (input_.ok()) stream_.EditIdempotence().Remember({producer, id}, entry, context_);
    }
  }

  RdbInput& input_;
  RdbType type_;
  EditContext context_;
  Stream& stream_;
  std::vector<std::string> texts_;
  std::vector<std::string_view> fields_;
};

}  // namespace

std::unique_ptr<Value> ReadRdbStream(RdbInput& input, RdbEncoding encoding,
                                     const PackingLimits& limits) {
  auto stream = std::make_unique<Stream>();
  RdbStreamReader(input, encoding.type, limits, *stream).Read();
  return stream;
}

}  // namespace spillway
