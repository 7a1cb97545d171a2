#include "backends/contents.h"

#include "base/status.h"
#include "engine/database_upkeep.h"
#include "types/long_string.h"
#include "types/parts_of.h"
#include "types/registry.h"

namespace spillway {
namespace {

std::string InFixedOrder(const Value& value) {
  if (value.type() == Type::kString)
    return std::string(static_cast<const LongString&>(value).view());
  ByteBuffer text;
  for (const std::string& part : PartsOf(value)) text.AppendSized(part);
  return std::string(text.view());
}

LoadedValue ValueOf(const Change& put, const PackingLimits& limits) {
  if (put.type == Type::kString)
    return {.text = std::string(put.payload), .expiry_time = put.expiry_time};
  LoadedValue value{.object = EmptyValue(put.type), .expiry_time = put.expiry_time};
  SPILLWAY_CHECK(value.object->Apply(JournalReader(put.payload), limits).ok());
  return value;
}

}  // namespace

std::string Summary(const LoadedValue& value) {
  return fmt::format("{} {} ", TypeName(value.type()), value.expiry_time.value_or(-1)) +
         (value.object == nullptr ? value.text : InFixedOrder(*value.object));
}

Contents ContentsOf(Transaction& transaction) {
  Engine& engine = transaction.engine();
  const TransactionScope scope(transaction, engine.all_shards());
  Contents contents;
  for (int db = 0; db < engine.databases(); ++db) {
    const absl::Status described = DatabaseUpkeep(transaction, db).Describe([&](const Change& put) {
      contents[{db, std::string(put.key)}] = Summary(ValueOf(put, engine.settings().packing));
      return absl::OkStatus();
    });
    SPILLWAY_CHECK(described.ok());
  }
  return contents;
}

std::string Difference(const Contents& actual, const Contents& expected) {
  const auto [one, other] = std::ranges::mismatch(actual, expected);
  if (one == actual.end() && other == expected.end()) return "";
  const bool extra = other == expected.end() || (one != actual.end() && one->first < other->first);
  const auto& [db, key] = (extra ? one : other)->first;
  return fmt::format("{} in database {} is {}", key, db, extra ? "extra" : "missing or different");
}

}  // namespace spillway
