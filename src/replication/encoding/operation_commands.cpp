#include "replication/encoding/operation_commands.h"

#include "replication/encoding/operation_writer.h"
#include "replication/encoding/stream_commands.h"
#include "types/hash/hash.h"
#include "types/list/list.h"
#include "types/long_string.h"
#include "types/set/set.h"
#include "types/sorted_set/sorted_set.h"

namespace spillway {
namespace {

// Writes the commands for operations on every type but streams.
class PlainOperationWriter : OperationWriter {
 public:
  using OperationWriter::OperationWriter;

  template <typename Operation>
  void WriteAll() {
    WriteEach<Operation>([this](Operation operation) { this->WriteOne(operation); });
  }

 private:
  void WriteOne(StringOperation) {
    const auto offset = Take<uint64_t>();
    Write("SETRANGE", key(), offset, Text());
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
      if (count == 1) return Write(operation == kDropFront ? "LPOP" : "RPOP", key());
      if (operation == kDropFront) return Write("LTRIM", key(), count, -1);
      Write("LTRIM", key(), 0, -count - 1);
      return;
    }
    if (operation == kSet) {
      const auto index = Take<uint64_t>();
      Write("LSET", key(), index, Text());
      return;
    }
    const std::string_view item = Text();
    if (operation == kInsertBefore || operation == kInsertAfter)
      return Write("LINSERT", key(), operation == kInsertBefore ? "BEFORE" : "AFTER", item, Text());
    const auto count = static_cast<int64_t>(Take<uint64_t>());
    Write("LREM", key(), operation == kRemoveFromFront ? count : -count, item);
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
        return Write("HPEXPIREAT", key(), Take<Millis>(), "FIELDS", 1, name);
      case HashOperation::kPersist:
        // A Redis replica that lags ignores HPERSIST of a field that has expired by its own clock,
        // but it does accept a longer TTL.
        Write("HPEXPIREAT", key(), kYear3000, "FIELDS", 1, name);
        Write("HPERSIST", key(), "FIELDS", 1, name);
        return;
    }
  }

  void WriteOne(SortedSetOperation operation) {
    if (operation == SortedSetOperation::kRemoveRanks) {
      const auto first = Take<uint64_t>();
      Write("ZREMRANGEBYRANK", key(), first, first + Take<uint64_t>() - 1);
      return;
    }
    const std::string_view member = Text();
    if (operation == SortedSetOperation::kRemove) return Join("ZREM", member);
    Join("ZADD", Take<double>(), member);
  }
};

}  // namespace

void WriteOperations(CommandWriter& out, Type type, std::string_view key,
                     std::string_view operations) {
  PlainOperationWriter writer(out, key, operations);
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
      return WriteStreamOperations(out, key, operations);
  }
}

}  // namespace spillway
