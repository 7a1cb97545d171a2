#include "engine/memory/repacking.h"

#include <memory>
#include <new>
#include <utility>

namespace spillway {
namespace {

// About a fifth of a millisecond, with the cache miss of each key counted as a copy of some bytes.
constexpr size_t kCopiedPerSlice = size_t{256} << 10;
constexpr size_t kCostOfVisit = 256;

// A table that has shrunk is copied in another order, and clients pair HKEYS with HVALS.
bool KeepsOrder(const Value& value, const Value& copy) {
  if (value.type() != Type::kHash && value.type() != Type::kSet) return true;
  ByteBuffer before;
  ByteBuffer after;
  value.Describe(Journal(&before));
  copy.Describe(Journal(&after));
  return before.view() == after.view();
}

// Null if the value is better left where it is.
std::unique_ptr<Value> FaithfulCopy(const Value& value) {
  try {
    std::unique_ptr<Value> copy = value.Clone();
    return KeepsOrder(value, *copy) ? std::move(copy) : nullptr;
  } catch (const std::bad_alloc&) {
    return nullptr;
  }
}

// Returns how many bytes it copied.
size_t Repack(Partition& partition, Entry& entry, Repacking::Filter worth_moving) {
  const Value* const value = entry.object();
  if (value == nullptr || value->bytes() > Repacking::kLargestValue || !worth_moving(value))
    return 0;
  const size_t bytes = value->bytes();
  if (std::unique_ptr<Value> copy = FaithfulCopy(*value)) {
    partition.TakeObject(entry);
    partition.PutObject(entry, std::move(copy));
  }
  return bytes;
}

}  // namespace

bool Repacking::Step(Transaction& transaction, Filter worth_moving) {
  const TransactionScope scope(transaction, ShardSet::Of(shard_));
  Shard& shard = transaction.shard(shard_);
  for (size_t cost = 0; db_ < shard.databases_used; cost += kCostOfVisit) {
    if (cost >= kCopiedPerSlice) return true;
    Partition* const partition = shard.partitions[db_].get();
    if (partition == nullptr || partition->heap_bytes() == 0) {
      cursor_ = 0;
    } else {
      cursor_ = partition->table().Scan(cursor_, [&](Slot slot) {
        cost += kCostOfVisit + Repack(*partition, partition->At(slot), worth_moving);
      });
    }
    if (cursor_ == 0) ++db_;
  }
  db_ = 0;
  return ++shard_ < transaction.engine().shard_count();
}

}  // namespace spillway
