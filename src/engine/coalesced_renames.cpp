#include "engine/coalesced_renames.h"

#include "engine/database_upkeep.h"

namespace spillway {

void CoalescedRenames::FindKeys(size_t index, const Change& change) {
  if (change.kind == Change::Kind::kRename) {
    keys_.try_emplace(NameOf(change));
    if (previous_ && previous_->first + 1 == index) keys_.try_emplace(previous_->second);
  }
  previous_ = {index, NameOf(change)};
}

void CoalescedRenames::Note(size_t index, const Change& change) {
  using enum Change::Kind;
  KeyState& key = keys_.at(NameOf(change));
  const bool is_first = !std::exchange(key.changed, true);
  const auto start_value = [&](const ValueHistory& history) {
    key.value = values_.size();
    values_.push_back(history);
  };
  if (change.kind == kRename) {
    const auto source = value_of_change_.find(index - 1);
    if (source != value_of_change_.end()) {
      key.value = source->second;
    } else {
      start_value({.first = index, .key_existed = false, .lacks_start = true});
    }
  } else if (change.kind == kPut) {
    if (!is_first && values_[key.value].name == NameOf(change)) values_[key.value].exists = false;
    start_value({.first = index, .key_existed = is_first && change.replaces});
  } else if (is_first) {
    start_value({.first = index, .key_existed = true});
  }
  value_of_change_[index] = key.value;
  ValueHistory& value = values_[key.value];
  value.exists = change.kind != kDelete;
  value.last = index;
  value.name = NameOf(change);
  if (change.kind != kExpiryTime || !std::exchange(value.last_ttl, index))
    value.bytes += Commit::BytesOf(change);
}

std::optional<size_t> CoalescedRenames::Plan() {
  size_t bytes = 0;
  for (ValueHistory& value : values_) {
    const auto& [db, key] = value.name;
    const size_t without_payload = Commit::BytesOf({.key = key});
    if (value.key_existed) bytes += without_payload;
    if (!value.exists) continue;
    const std::optional<size_t> in_ram = DatabaseUpkeep(transaction_, db).BytesInRam(Key(key));
    if (value.lacks_start && !in_ram) return std::nullopt;
    const size_t put = without_payload + in_ram.value_or(0);
    value.replaced = in_ram && (value.lacks_start || put < value.bytes);
    bytes += value.replaced ? put : value.bytes;
  }
  return bytes;
}

void CoalescedRenames::AddTo(Commit& commit, size_t index, Change change) {
  using enum Change::Kind;
  const ValueHistory& value = values_[value_of_change_.at(index)];
  if (!value.exists || value.replaced) {
    if (index == value.first && value.key_existed)
      commit.Add({.kind = kDelete, .type = change.type, .db = change.db, .key = change.key});
    if (index == value.last && value.replaced)
      DatabaseUpkeep(transaction_, change.db).AddPutTo(commit, Key(change.key), /*replaces=*/false);
    return;
  }
  if (change.kind == kExpiryTime && index != value.last_ttl) return;
  if (change.kind == kPut) change.replaces = value.key_existed;
  commit.Add(change);
}

}  // namespace spillway
