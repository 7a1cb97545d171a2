#include "engine/commit_coalescing.h"

#include <algorithm>
#include <map>
#include <optional>
#include <set>
#include <string_view>
#include <utility>
#include <vector>

#include <absl/container/flat_hash_map.h>

#include "engine/coalesced_renames.h"
#include "engine/database_upkeep.h"

namespace spillway {
namespace {

// Tracks the contents of each database through a commit's SWAPDBs and FLUSHDBs.
class DatabaseMoves {
 public:
  struct Contents {
    int origin;          // the database that held these contents at the commit's start
    size_t flushes = 0;  // how often they have been emptied since
  };

  Contents Of(int db) const {
    const auto found = changed_.find(db);
    return found == changed_.end() ? Contents{db} : found->second;
  }

  void Apply(const Change& change) {
    const Contents contents = Of(change.db);
    if (change.kind == Change::Kind::kDelete) had_keys_.insert(contents.origin);
    if (change.kind == Change::Kind::kFlush) {
      if (change.replaces) had_keys_.insert(contents.origin);
      changed_[change.db] = {contents.origin, contents.flushes + 1};
    } else if (change.kind == Change::Kind::kSwap) {
      changed_[change.db] = Of(change.other_db);
      changed_[change.other_db] = contents;
    }
  }

  // Maps each origin to the database that has its contents now, and their count of FLUSHDBs.
  using Places = absl::flat_hash_map<int, std::pair<int, size_t>>;
  Places FindPlaces() const {
    Places places;
    for (const auto& [db, contents] : changed_) places[contents.origin] = {db, contents.flushes};
    return places;
  }

  // Adds the fewest FLUSHDBs and SWAPDBs that have the same effect.
  void AddTo(Commit& commit) const {
    // Sorted, since emptying all databases in order is sent to a replica as one FLUSHALL.
    std::set<int> flushed;
    for (const auto& [db, contents] : changed_) {
      if (contents.flushes != 0) flushed.insert(contents.origin);
    }
    for (const int db : flushed)
      commit.Add({.kind = Change::Kind::kFlush, .replaces = had_keys_.contains(db), .db = db});
    // Each swap gives one database of a cycle its contents, and the last one gives two theirs.
    std::set<int> placed;
    for (const auto& [start, contents] : changed_) {
      for (int db = start; placed.insert(db).second && Of(db).origin != start; db = Of(db).origin)
        commit.Add({.kind = Change::Kind::kSwap, .db = db, .other_db = Of(db).origin});
    }
  }

 private:
  std::map<int, Contents> changed_;
  // The origins that had keys. One that was empty at its FLUSHDB still counts if it had keys whose
  // deletes are dropped.
  std::set<int> had_keys_;
};

bool IsOfKey(const Change& change) {
  using enum Change::Kind;
  return change.kind == kPut || change.kind == kEdit || change.kind == kExpiryTime ||
         change.kind == kDelete || change.kind == kRename;
}

bool IsOfDatabase(const Change& change) {
  return change.kind == Change::Kind::kFlush || change.kind == Change::Kind::kSwap;
}

// Rewrites a commit without the changes that later ones supersede.
class CommitCoalescer {
 public:
  explicit CommitCoalescer(Transaction& transaction)
      : transaction_(transaction), commit_(transaction.commit()), renames_(transaction) {}

  // Returns about how many bytes the rewritten commit would have, or SIZE_MAX if it must stay.
  size_t Plan() {
    size_t bytes = 0;
    for (size_t i = 0; i < commit_.size(); ++i) moves_.Apply(commit_[i]);
    ForEachLiveChange([&](size_t index, const Change& change) {
      if (IsOfKey(change)) renames_.FindKeys(index, change);
    });
    ForEachLiveChange([&](size_t index, const Change& change) {
      if (IsOfKey(change) && renames_.Involves(change)) return renames_.Note(index, change);
      if (IsOfKey(change)) return Note(index, change);
      bytes += Commit::BytesOf(change);
    });
    const std::optional<size_t> of_renames = renames_.Plan();
    if (!of_renames) return SIZE_MAX;
    bytes += *of_renames;
    for (auto& [name, history] : keys_) {
      const auto& [db, key] = name;
      if (history.has_edits) {
        const std::optional<size_t> value = DatabaseUpkeep(transaction_, db).BytesInRam(Key(key));
        const size_t put = Commit::BytesOf({.key = key}) + value.value_or(0);
        history.replaced = value && put < history.bytes;
        if (history.replaced) history.bytes = put;
      }
      bytes += history.bytes;
    }
    return bytes;
  }

  // Returns the coalesced commit. It has no shorthands, since those rely on every change before
  // them.
  Commit Rewrite() {
    Commit rewritten;
    moves_.AddTo(rewritten);
    ForEachLiveChange([&](size_t index, Change change) {
      if (!IsOfKey(change)) return rewritten.Add(change);
      if (renames_.Involves(change)) return renames_.AddTo(rewritten, index, change);
      const KeyHistory& history = keys_.at({change.db, change.key});
      if (index < history.start) return;
      if (history.replaced) {
        if (index == history.start)
          DatabaseUpkeep(transaction_, change.db)
              .AddPutTo(rewritten, Key(change.key), history.existed);
        return;
      }
      if (change.kind == Change::Kind::kExpiryTime && index != history.last_ttl) return;
      if (change.kind == Change::Kind::kDelete && !history.existed) return;
      if (change.kind == Change::Kind::kPut) change.replaces = history.existed;
      change.expired = false;  // its expiry time may have come from a change that is dropped
      rewritten.Add(change);
    });
    return rewritten;
  }

 private:
  // The changes of one key.
  struct KeyHistory {
    bool existed;  // before the first change
    size_t start;  // the index of the last put or delete, or else of the first change
    // The remaining fields describe the changes from `start` on.
    size_t bytes = 0;
    std::optional<size_t> last_ttl;
    bool has_edits = false;
    bool replaced = false;  // by one put of the current value
  };

  // Visits every change except FLUSHDBs, SWAPDBs and those that a later FLUSHDB undoes. A key's
  // change is given the database that holds the key now.
  template <typename Visit>
  void ForEachLiveChange(Visit visit) const {
    const DatabaseMoves::Places places = moves_.FindPlaces();
    DatabaseMoves so_far;
    for (size_t index = 0; index < commit_.size(); ++index) {
      Change change = commit_[index];
      if (IsOfDatabase(change)) {
        so_far.Apply(change);
        continue;
      }
      const DatabaseMoves::Contents contents = so_far.Of(change.db);
      if (const auto place = places.find(contents.origin);
          place != places.end() && IsOfKey(change)) {
        const auto [db, flushes] = place->second;
        if (flushes != contents.flushes) continue;
        change.db = db;
      }
      visit(index, change);
    }
  }

  void Note(size_t index, const Change& change) {
    using enum Change::Kind;
    const KeyHistory first{.existed = change.kind != kPut || change.replaces, .start = index};
    KeyHistory& history = keys_.try_emplace({change.db, change.key}, first).first->second;
    if (change.kind == kPut || change.kind == kDelete)
      history = {.existed = history.existed, .start = index};
    history.has_edits |= change.kind == kEdit;
    if (change.kind == kDelete && !history.existed) return;
    if (change.kind == kExpiryTime && std::exchange(history.last_ttl, index)) return;
    history.bytes += Commit::BytesOf(change);
  }

  Transaction& transaction_;
  const Commit& commit_;
  DatabaseMoves moves_;
  CoalescedRenames renames_;
  absl::flat_hash_map<std::pair<int, std::string_view>, KeyHistory> keys_;
};

}  // namespace

bool CoalesceLargeCommit(Transaction& transaction) {
  constexpr size_t kLargeCommit = size_t{8} << 20;
  Commit& commit = transaction.commit();
  if (commit.bytes() < std::max(kLargeCommit, 2 * commit.coalesced_bytes())) return false;
  CommitCoalescer coalescer(transaction);
  // A small gain pays neither for the copy nor for the loss of the shorthands.
  const bool worthwhile = coalescer.Plan() <= commit.bytes() / 4 * 3;
  if (worthwhile) commit = coalescer.Rewrite();
  commit.MarkCoalesced();
  return worthwhile;
}

}  // namespace spillway
