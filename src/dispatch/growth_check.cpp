#include "dispatch/growth_check.h"

#include <optional>
#include <string_view>

#include "base/text/hash.h"
#include "dispatch/request.h"
#include "engine/database_upkeep.h"
#include "engine/memory/eviction.h"

namespace spillway {
namespace {

constexpr size_t kMostScriptsRemembered = 1024;

absl::Status ValueTooLargeError() {
  return Error(
      "OOM command not allowed when used memory > 'maxmemory': a value spills only whole, and this "
      "one has no room to grow. Trim it, delete it or raise maxmemory.");
}

bool HoldsOvergrownValue(DatabaseUpkeep database, Key key) {
  if (!database.BytesInRam(key)) return false;  // a damaged value never is
  const std::optional<Footprint> footprint = database.Measure(key, Access::kProbe);
  return footprint && IsTooLargeToGrow(database.transaction().engine().memory(), footprint->bytes);
}

bool AddsToValue(const Command& command, Args args, std::string_view key) {
  // XGROUP's subcommands add little, and a stream's consumers need them to drain it.
  if (!command.has(kWrite) || command.parent != nullptr) return false;
  const KeyFlags adding = command.has(kDenyOom) ? kKeyInsert | kKeyUpdate : kKeyInsert;
  bool adds = false;
  command.keys.ForEach(args, [&](size_t index, KeyFlags flags) {
    adds |= (flags & kKeyRW) != 0 && (flags & adding) != 0 && args[index] == key;
  });
  return adds;
}

}  // namespace

absl::Status CheckValuesMayGrow(Transaction& transaction, const Session& session,
                                const Request& request) {
  bool refused = false;
  std::optional<std::string_view> cleared;  // so that a long queue on one key is searched once
  ForEachNeed(transaction.engine(), session, request, [&](int db, Key key, Need need) {
    if (refused || need != Need::kValue || key.name == cleared ||
        !HoldsOvergrownValue(DatabaseUpkeep(transaction, db), key))
      return;
    refused = AddsToValue(*request.command, request.args, key.name);
    for (const CommandQueue::Item& item : session.queue.items)
      refused |= AddsToValue(*item.command, item.args.args(), key.name);
    cleared = key.name;
  });
  return refused ? ValueTooLargeError() : absl::OkStatus();
}

size_t ScriptGrowth::Id() const {
  return KeyedHash((*script_)[script_->command().roles.script.index]) + first_write_->id;
}

void ScriptGrowth::NoteFillsDisk() {
  if (filling_disk_.size() >= kMostScriptsRemembered) filling_disk_.clear();
  filling_disk_.insert(Id());
}

absl::Status ScriptGrowth::CheckValues(ServerCall& call, bool is_first_write) {
  if (script_ == nullptr) return absl::OkStatus();
  Transaction& transaction = call.transaction();
  const auto known =
      is_first_write && !overgrowing_.empty() ? overgrowing_.find(Id()) : overgrowing_.end();
  if (known != overgrowing_.end()) {
    DatabaseUpkeep database(transaction, known->second.db);
    const Key key(known->second.name);
    if (database.Load(key, Need::kValue).ok() && HoldsOvergrownValue(database, key))
      return ValueTooLargeError();
    overgrowing_.erase(known);
  }
  std::optional<KeyName> overgrown;
  const Request request = {.args = call.args(), .command = &call.command()};
  ForEachNeed(transaction.engine(), call.index(), request, [&](int db, Key key, Need need) {
    if (need == Need::kValue && HoldsOvergrownValue(DatabaseUpkeep(transaction, db), key) &&
        AddsToValue(call.command(), call.args(), key.name))
      overgrown = {db, std::string(key.name)};
  });
  if (!overgrown) return absl::OkStatus();
  if (is_first_write) return ValueTooLargeError();
  if (overgrowing_.size() >= kMostScriptsRemembered) overgrowing_.clear();
  overgrowing_.insert_or_assign(Id(), *std::move(overgrown));
  return absl::OkStatus();
}

}  // namespace spillway
