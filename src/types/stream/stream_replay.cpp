#include <vector>

#include "types/stream/stream.h"
#include "types/stream/stream_operation.h"

namespace spillway {
namespace {

// Implements Stream::Apply, with one method for each operation.
class StreamReplay {
 public:
  StreamReplay(Stream& stream, JournalReader reader, const PackingLimits& limits)
      : stream_(stream), reader_(reader), context_{limits, Journal()} {}

  absl::Status Run() {
    while (!reader_.done()) RETURN_IF_ERROR(Replay(reader_.NextOperation<StreamOperation>()));
    return absl::OkStatus();
  }

 private:
  static absl::Status Fits(bool fits) { return OperationFits(Stream::kType, fits); }

  absl::Status Replay(StreamOperation operation) {
    switch (operation) {
      case StreamOperation::kAdd:
        return Add();
      case StreamOperation::kDelete:
        return Delete();
      case StreamOperation::kTrim:
        return Trim();
      case StreamOperation::kSetHistory:
        return SetHistory();
      case StreamOperation::kCreateGroup:
        return CreateGroup();
      case StreamOperation::kDestroyGroup:
        return InGroup(&StreamReplay::DestroyGroup);
      case StreamOperation::kSetPosition:
        return InGroup(&StreamReplay::SetPosition);
      case StreamOperation::kSetConsumer:
        return InGroup(&StreamReplay::SetConsumer);
      case StreamOperation::kDeleteConsumer:
        return InGroup(&StreamReplay::DeleteConsumer);
      case StreamOperation::kAssign:
        return InGroup(&StreamReplay::Assign);
      case StreamOperation::kAcknowledge:
        return InGroup(&StreamReplay::Acknowledge);
      case StreamOperation::kRelease:
        return InGroup(&StreamReplay::Release);
      case StreamOperation::kTrimScattered:
        return TrimScattered();
      case StreamOperation::kSetIdempotenceLimits:
        return SetIdempotenceLimits();
      case StreamOperation::kSetIdempotenceCounts:
        return SetIdempotenceCounts();
      case StreamOperation::kRemember:
        return OnMessage(&Idempotence::Remember);
      case StreamOperation::kForget:
        return Forget();
      case StreamOperation::kCountDuplicate:
        return OnMessage(&Idempotence::CountDuplicate);
    }
    return Error("unknown stream operation");
  }

  absl::Status Add() {
    StreamId id;
    uint64_t pairs = 0;
    RETURN_IF_ERROR(reader_.Read(id.millis, id.sequence, pairs));
    fields_.clear();
    for (uint64_t i = 0; i < pairs; ++i) {
      fields_.resize(2 * i + 2);
      RETURN_IF_ERROR(reader_.Read(fields_[2 * i], fields_[2 * i + 1]));
    }
    RETURN_IF_ERROR(Fits(pairs > 0 && id > stream_.history().last_id &&
                         PayloadSize(fields_) <= kMaxStreamPayload));
    stream_.Add(id, fields_, context_);
    return absl::OkStatus();
  }

  absl::Status Delete() {
    StreamId id;
    RETURN_IF_ERROR(reader_.Read(id.millis, id.sequence));
    return Fits(stream_.Delete(id, context_));
  }

  absl::Status Trim() {
    uint64_t length = 0;
    RETURN_IF_ERROR(reader_.Read(length));
    return Fits(stream_.Trim({.max_length = length}, context_) > 0);
  }

  absl::Status TrimScattered() {
    uint64_t count = 0;
    RETURN_IF_ERROR(reader_.Read(count));
    std::vector<StreamId> ids;
    while (ids.size() < count) {
      StreamId& id = ids.emplace_back();
      RETURN_IF_ERROR(reader_.Read(id.millis, id.sequence));
    }
    return Fits(count > 0 && stream_.TrimScattered(ids, context_));
  }

  absl::Status SetHistory() {
    StreamHistory history;
    auto& [last, added, deleted] = history;
    RETURN_IF_ERROR(
        reader_.Read(last.millis, last.sequence, added, deleted.millis, deleted.sequence));
    const std::optional<StreamEntry> newest = stream_.entries().Last();
    RETURN_IF_ERROR(Fits(!newest || newest->id() <= last));
    stream_.SetHistory(history, context_);
    return absl::OkStatus();
  }

  absl::StatusOr<GroupPosition> ReadPosition() {
    GroupPosition position;
    StreamId& id = position.last_delivered;
    RETURN_IF_ERROR(reader_.Read(id.millis, id.sequence, position.entries_read));
    return position;
  }

  absl::Status CreateGroup() {
    std::string_view name;
    RETURN_IF_ERROR(reader_.Read(name));
    ASSIGN_OR_RETURN(const GroupPosition position, ReadPosition());
    return Fits(stream_.CreateGroup(name, position, context_) != nullptr);
  }

  absl::Status InGroup(absl::Status (StreamReplay::*replay)(ConsumerGroup&)) {
    std::string_view name;
    RETURN_IF_ERROR(reader_.Read(name));
    ConsumerGroup* const group = stream_.FindGroup(name);
    return group == nullptr ? Fits(false) : (this->*replay)(*group);
  }

  absl::Status DestroyGroup(ConsumerGroup& group) {
    return Fits(stream_.DestroyGroup(group.name(), context_));
  }

  absl::Status SetPosition(ConsumerGroup& group) {
    ASSIGN_OR_RETURN(const GroupPosition position, ReadPosition());
    group.SetPosition(position, context_);
    return absl::OkStatus();
  }

  absl::Status SetConsumer(ConsumerGroup& group) {
    std::string_view name;
    ConsumerTimes times;
    RETURN_IF_ERROR(reader_.Read(name, times.seen, times.active));
    group.SetConsumer(name, times, context_);
    return absl::OkStatus();
  }

  absl::Status DeleteConsumer(ConsumerGroup& group) {
    std::string_view name;
    RETURN_IF_ERROR(reader_.Read(name));
    return Fits(group.DeleteConsumer(name, context_));
  }

  absl::Status Assign(ConsumerGroup& group) {
    std::string_view name;
    StreamId id;
    Delivery delivery;
    RETURN_IF_ERROR(reader_.Read(name, id.millis, id.sequence, delivery.time, delivery.count));
    Consumer* const owner = group.FindConsumer(name);
    if (owner == nullptr || delivery.time < 0) return Fits(false);
    group.Assign(id, *owner, delivery, context_);
    return absl::OkStatus();
  }

  absl::Status Acknowledge(ConsumerGroup& group) {
    StreamId id;
    RETURN_IF_ERROR(reader_.Read(id.millis, id.sequence));
    return Fits(group.Acknowledge(id, context_));
  }

  absl::Status Release(ConsumerGroup& group) {
    StreamId id;
    uint64_t deliveries = 0;
    RETURN_IF_ERROR(reader_.Read(id.millis, id.sequence, deliveries));
    group.Release(id, deliveries, context_);
    return absl::OkStatus();
  }

  absl::Status SetIdempotenceLimits() {
    IdempotenceLimits limits;
    RETURN_IF_ERROR(reader_.Read(limits.seconds, limits.ids));
    RETURN_IF_ERROR(Fits(limits.valid()));
    stream_.EditIdempotence().SetLimits(limits, context_);
    return absl::OkStatus();
  }

  absl::Status SetIdempotenceCounts() {
    IdempotenceCounts counts;
    RETURN_IF_ERROR(reader_.Read(counts.added, counts.duplicates));
    stream_.EditIdempotence().SetCounts(counts, context_);
    return absl::OkStatus();
  }

  absl::Status OnMessage(void (Idempotence::*change)(MessageName, StreamId, const EditContext&)) {
    MessageName name;
    StreamId entry;
    RETURN_IF_ERROR(reader_.Read(name.producer, name.id, entry.millis, entry.sequence));
    (stream_.EditIdempotence().*change)(name, entry, context_);
    return absl::OkStatus();
  }

  absl::Status Forget() {
    MessageName name;
    RETURN_IF_ERROR(reader_.Read(name.producer, name.id));
    return Fits(stream_.EditIdempotence().Forget(name, context_));
  }

  Stream& stream_;
  JournalReader reader_;
  EditContext context_;
  std::vector<std::string_view> fields_;
};

}  // namespace

absl::Status Stream::Apply(JournalReader operations, const PackingLimits& limits) {
  return StreamReplay(*this, operations, limits).Run();
}

}  // namespace spillway
