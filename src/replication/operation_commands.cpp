#include "replication/operation_commands.h"

#include <tuple>

#include "base/check.h"
#include "types/hash/hash.h"
#include "types/list/list.h"
#include "types/long_string.h"
#include "types/set/set.h"
#include "types/sorted_set/sorted_set.h"
#include "types/stream/stream_operation.h"

namespace spillway {
namespace {

// Reads the operations on one key, and writes the commands that have their effect.
class OperationWriter {
 public:
  OperationWriter(CommandWriter& out, std::string_view key, std::string_view operations)
      : out_(out), key_(key), operations_(operations) {}

  template <typename Operation>
  void WriteAll() {
    while (!operations_.done()) WriteOne(operations_.NextOperation<Operation>());
    EndRun();
  }

 private:
  // Arguments are evaluated in any order, so no call may take two of these.
  template <typename Operand>
  Operand Take() {
    Operand operand{};
    SPILLWAY_CHECK(operations_.Read(operand).ok());
    return operand;
  }
  std::string_view Text() { return Take<std::string_view>(); }
  StreamId Id() { return {Take<uint64_t>(), Take<uint64_t>()}; }

  template <typename... Words>
  void Write(const Words&... words) {
    EndRun();
    out_.Write(words...);
  }

  // Operations of one kind in a row make one command.
  template <typename... Words>
  void Join(std::string_view command, const Words&... words) {
    constexpr size_t kLongestRun = size_t{64} << 10;
    if (command != run_ || out_.position() - run_start_ >= kLongestRun) {
      EndRun();
      run_ = command;
      run_start_ = out_.position();
      run_words_ = 2;
      out_.Add(command, key_);
    }
    out_.Add(words...);
    run_words_ += sizeof...(words);
  }
  void EndRun() {
    if (!std::exchange(run_, {}).empty()) out_.BeginAt(run_start_, run_words_);
  }

  void WriteOne(StringOperation) {
    const auto offset = Take<uint64_t>();
    Write("SETRANGE", key_, offset, Text());
  }

  void WriteOne(SetOperation operation) {
    Join(operation == SetOperation::kAdd ? "SADD" : "SREM", Text());
  }

  void WriteOne(ListOperation operation) {
    using enum ListOperation;
    if (operation == kPushFront || operation == kPushBack)
      return Join(operation == kPushFront ? "LPUSH" : "RPUSH", Text());
    if (operation == kDropFront || operation == kDropBack) {
      const auto count = static_cast<int64_t>(Take<uint64_t>());
      if (count == 1) return Write(operation == kDropFront ? "LPOP" : "RPOP", key_);
      if (operation == kDropFront) return Write("LTRIM", key_, count, -1);
      Write("LTRIM", key_, 0, -count - 1);
      return;
    }
    if (operation == kSet) {
      const auto index = Take<uint64_t>();
      Write("LSET", key_, index, Text());
      return;
    }
    const std::string_view item = Text();
    if (operation == kInsertBefore || operation == kInsertAfter)
      return Write("LINSERT", key_, operation == kInsertBefore ? "BEFORE" : "AFTER", item, Text());
    const auto count = static_cast<int64_t>(Take<uint64_t>());
    Write("LREM", key_, operation == kRemoveFromFront ? count : -count, item);
  }

  void WriteOne(HashOperation operation) {
    constexpr Millis kYear3000 = 32'503'680'000'000;
    const std::string_view name = Text();
    switch (operation) {
      case HashOperation::kPut:
        return Join("HSET", name, Text());
      case HashOperation::kRemove:
        return Join("HDEL", name);
      case HashOperation::kExpireAt:
        return Write("HPEXPIREAT", key_, Take<Millis>(), "FIELDS", 1, name);
      case HashOperation::kPersist:
        // A Redis replica that lags ignores HPERSIST of a field that has expired by its own clock,
        // but it does take a later expiry time.
        Write("HPEXPIREAT", key_, kYear3000, "FIELDS", 1, name);
        return Write("HPERSIST", key_, "FIELDS", 1, name);
    }
  }

  void WriteOne(SortedSetOperation operation) {
    if (operation == SortedSetOperation::kRemoveRanks) {
      const auto first = Take<uint64_t>();
      Write("ZREMRANGEBYRANK", key_, first, first + Take<uint64_t>() - 1);
      return;
    }
    const std::string_view member = Text();
    if (operation == SortedSetOperation::kRemove) return Join("ZREM", member);
    Join("ZADD", Take<double>(), member);
  }

  void WriteOne(StreamOperation operation) {
    switch (operation) {
      case StreamOperation::kAdd:
        return WriteStreamEntry();
      case StreamOperation::kDelete:
        return Join("XDEL", Id());
      case StreamOperation::kTrim:
        return Write("XTRIM", key_, "MAXLEN", Take<uint64_t>());
      case StreamOperation::kSetHistory: {
        const auto [last, added, last_deleted] = std::tuple{Id(), Take<uint64_t>(), Id()};
        Write("XSETID", key_, last, "ENTRIESADDED", added, "MAXDELETEDID", last_deleted);
        return;
      }
      default:
        return WriteInGroup(operation, Text());
    }
  }

  void WriteStreamEntry() {
    EndRun();
    const StreamId id = Id();
    const uint64_t texts = 2 * Take<uint64_t>();
    out_.Begin(3 + texts);
    out_.Add("XADD", key_, id);
    for (uint64_t i = 0; i < texts; ++i) out_.Add(Text());
  }

  void WriteInGroup(StreamOperation operation, std::string_view group) {
    using enum StreamOperation;
    if (operation == kDestroyGroup) return Write("XGROUP", "DESTROY", key_, group);
    if (operation == kAcknowledge) return Write("XACK", key_, group, Id());
    if (operation == kCreateGroup || operation == kSetPosition) {
      const StreamId id = Id();
      Write("XGROUP", operation == kCreateGroup ? "CREATE" : "SETID", key_, group, id,
            "ENTRIESREAD", Take<int64_t>());
      return;
    }
    const std::string_view consumer = Text();
    if (operation == kDeleteConsumer) return Write("XGROUP", "DELCONSUMER", key_, group, consumer);
    if (operation == kSetConsumer) {
      Take<Millis>();  // no command sets a consumer's times
      Take<Millis>();
      Write("XGROUP", "CREATECONSUMER", key_, group, consumer);
      return;
    }
    const auto [id, time, deliveries] = std::tuple{Id(), Take<Millis>(), Take<uint64_t>()};
    Write("XCLAIM", key_, group, consumer, 0, id, "TIME", time, "RETRYCOUNT",
          std::min<uint64_t>(deliveries, INT64_MAX), "FORCE", "JUSTID");
  }

  CommandWriter& out_;
  std::string_view key_;
  JournalReader operations_;
  std::string_view run_;  // the command that is being added to, if any
  size_t run_start_ = 0;
  size_t run_words_ = 0;
};

}  // namespace

void WriteOperations(CommandWriter& out, Type type, std::string_view key,
                     std::string_view operations) {
  OperationWriter writer(out, key, operations);
  switch (type) {
    case Type::kString:
      return writer.WriteAll<StringOperation>();
    case Type::kList:
      return writer.WriteAll<ListOperation>();
    case Type::kSet:
      return writer.WriteAll<SetOperation>();
    case Type::kSortedSet:
      return writer.WriteAll<SortedSetOperation>();
    case Type::kHash:
      return writer.WriteAll<HashOperation>();
    case Type::kStream:
      return writer.WriteAll<StreamOperation>();
  }
}

}  // namespace spillway
