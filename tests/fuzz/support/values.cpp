#include "support/values.h"

#include <algorithm>

#include "engine/database.h"
#include "extensions/array/array.h"
#include "support/target.h"
#include "types/hash/hash.h"
#include "types/list/list.h"
#include "types/long_string.h"
#include "types/rdb_value.h"
#include "types/registry.h"
#include "types/set/set.h"
#include "types/sorted_set/sorted_set.h"
#include "types/stream/stream.h"

namespace spillway::fuzz {
namespace {

template <typename T>
const T& Sound(const Value& value) {
  const auto& typed = dynamic_cast<const T&>(value);
  typed.CheckInvariants();
  return typed;
}

std::string Described(const Value& value) {
  ByteBuffer operations;
  value.Describe(Journal(&operations));
  return std::string(operations.view());
}

std::string InOrder(Texts parts, std::string_view separator) {
  std::ranges::sort(parts);
  return Join(parts, separator);
}

std::string SummaryOf(const Set& set) {
  Texts parts;
  set.ForEach([&](std::string_view member) { parts.emplace_back(member); });
  return fmt::format("{} {}", parts.size(), InOrder(parts, ", "));
}

// As in Redis, the form decides whether a zero keeps its sign.
std::string SummaryOf(const SortedSet& set) {
  std::string text;
  set.ForEach([&](std::string_view member, double score) {
    text += fmt::format("{}={}, ", member, score == 0 ? 0 : score);
  });
  return text;
}

std::string SummaryOf(const Hash& hash) {
  Texts parts;
  hash.ForEach([&](std::string_view name, std::string_view text) {
    parts.push_back(
        fmt::format("{}={}@{}", name, text, hash.Find(name)->expiry_time().value_or(-1)));
  });
  return fmt::format("{} {}", parts.size(), InOrder(parts, ", "));
}

// A DUMP payload keeps the order only of released entries, and no command sets a consumer's times.
std::string SummaryOf(const ConsumerGroup& group) {
  const auto [last, read] = group.position();
  std::string summary = fmt::format("{} {} {}", group.name(), StreamIdText(last).view(), read);
  for (const auto& consumer : group.consumers()) summary += " " + consumer.first;
  for (const auto& [id, entry] : group.pending()) {
    summary += fmt::format(", {} {} {} {}", StreamIdText(id).view(), entry.owner_name(),
                           entry.delivery.time, entry.delivery.count);
  }
  group.VisitInDeliveryOrder([&](StreamId id, const PendingEntry& entry) {
    if (entry.released()) summary += fmt::format(", released {}", StreamIdText(id).view());
  });
  return summary;
}

// Each server frees expired idempotent ids by its own clock, so only their count is compared.
std::string SummaryOf(const Stream& stream) {
  const auto [last, added, deleted] = stream.history();
  const Idempotence& idempotence = stream.idempotence();
  std::string summary = fmt::format("{} {} {} {} {} {}", StreamIdText(last).view(), added,
                                    StreamIdText(deleted).view(), idempotence.limits().seconds,
                                    idempotence.limits().ids, idempotence.counts().added);
  stream.entries().VisitForward({}, [&](const StreamEntry& entry) {
    summary += fmt::format("; {}", StreamIdText(entry.id()).view());
    entry.ForEachField([&](std::string_view name, std::string_view value) {
      summary += fmt::format(" {}={}", name, value);
    });
    return true;
  });
  for (const auto& item : stream.groups()) summary += "; " + SummaryOf(item.second);
  return summary;
}

std::string SummaryOf(const arrays::Array& array) {
  std::string summary = fmt::format("cursor {}", array.cursor());
  size_t count = 0;
  array.Visit({}, [&](uint64_t index, std::string_view value) {
    summary += fmt::format(" {}={}", index, value);
    ++count;
    return true;
  });
  Require(count == array.size(), "an array miscounts its elements");
  return summary;
}

std::string SummaryOf(const Value& value) {
  if (const auto* array = dynamic_cast<const arrays::Array*>(&value)) return SummaryOf(*array);
  switch (value.type()) {
    case Type::kString:
      return std::string(dynamic_cast<const LongString&>(value).view());
    case Type::kList:
      return Described(Sound<List>(value));
    case Type::kSet:
      return SummaryOf(Sound<Set>(value));
    case Type::kSortedSet:
      return SummaryOf(Sound<SortedSet>(value));
    case Type::kHash:
      return SummaryOf(Sound<Hash>(value));
    case Type::kStream:
      return SummaryOf(Sound<Stream>(value));
  }
  Fail("a value has no known type");
}

}  // namespace

PackingLimits TightLimits() {
  return {.hash_max_listpack_entries = 4,
          .hash_max_listpack_value = 16,
          .list_max_listpack_size = 3,
          .set_max_intset_entries = 5,
          .set_max_listpack_entries = 4,
          .set_max_listpack_value = 16,
          .zset_max_listpack_entries = 4,
          .zset_max_listpack_value = 16,
          .stream_node_max_entries = 3,
          .hll_sparse_max_bytes = 48};
}

std::string CheckedSummary(HotValue value, std::optional<Millis> expiry_time) {
  const Value* const object = value.object;
  return fmt::format("{} {} {}", TypeName(object == nullptr ? Type::kString : object->type()),
                     expiry_time ? std::to_string(*expiry_time) : "lasting",
                     object == nullptr ? std::string(value.text) : SummaryOf(*object));
}

void CheckCopies(HotValue value) {
  if (value.object == nullptr) return;
  const std::string summary = CheckedSummary(value);
  RequireSame(CheckedSummary({.object = value.object->Clone().get()}), summary, "a copy differs");
  const std::unique_ptr<Value> rebuilt = EmptyValue(value.object->type());
  RequireOk(rebuilt->Apply(JournalReader(Described(*value.object)), PackingLimits()),
            "a value's own description does not apply");
  RequireSame(CheckedSummary({.object = rebuilt.get()}), summary, "a rebuilt value differs");
}

void CheckRdb(HotValue value) {
  const absl::StatusOr<LoadedValue> restored =
      DecodeValuePayload(EncodeValuePayload(value).view(), PackingLimits(), UINT64_MAX);
  RequireOk(restored.status(), "RESTORE refuses what DUMP gives");
  RequireSame(CheckedSummary(restored->view()), CheckedSummary(value), "a restored value differs");
}

std::string CheckedContents(Transaction& transaction, void (*check)(HotValue)) {
  Engine& engine = transaction.engine();
  const TransactionScope scope(transaction, engine.all_shards());
  transaction.set_expired_keys(ExpiredKeys::kLive);
  Texts lines;
  for (int db = 0; db < engine.databases(); ++db) {
    Database database(transaction, db, /*marks_reads=*/false);
    Texts names;
    database.ForEachKey([&](std::string_view name, Type) { names.emplace_back(name); });
    for (const std::string& name : names) {
      const HotValue value = database.View(Key(name)).value();
      Require(value.object == nullptr || !value.object->vacant(), "a key holds nothing");
      if (check != nullptr) check(value);
      lines.push_back(fmt::format("{} {}: {}", db, name,
                                  CheckedSummary(value, database.ExpiryTimeOf(Key(name)))));
    }
  }
  for (const auto& [name, value] : engine.metadata())
    lines.push_back(fmt::format("{}: {}", name, value));
  return InOrder(std::move(lines), "\n");
}

}  // namespace spillway::fuzz
