#include "tool/survey.h"

#include <algorithm>
#include <string>
#include <utility>

#include "backends/file/format/checkpoint.h"
#include "backends/file/index/chain.h"
#include "backends/file/recovery.h"

namespace spillway {
namespace {

// Replays a file's records into the histories of its keys, and steps over what it cannot read.
class Surveyor {
 public:
  explicit Surveyor(const SuspectFile& file)
      : file_(file), reader_(file.view(), RecordReader::kSequential) {}

  absl::StatusOr<Survey> Run(Console& console) && {
    const std::optional<uint64_t> cut = FindTornTail(file_.view(), file_.header);
    for (uint64_t offset = FileHeader::kSize; offset < file_.size;) {
      console.Progress("Reading records", offset, file_.size);
      const absl::StatusOr<StoredRecord> record = reader_.Read(offset);
      if (record.ok() && record->kind == RecordKind::kBookmark && offset == cut) {
        survey_.torn_offset = offset;  // the whole commits of a torn batch are dropped with it
        break;
      }
      if (record.ok()) {
        Take(*record);
        offset = record->next;
      } else if (!IsDamage(record.status())) {
        return record.status();
      } else if (IsTornTail(file_.view(), file_.header, offset, record.status())) {
        survey_.torn_offset = offset;
        break;
      } else {
        ASSIGN_OR_RETURN(Damage damage, Damage::Examine(file_.view(), offset));
        offset = damage.end;
        TakeDamage(std::move(damage));
      }
    }
    // A commit that a crash cut short never happened, so what it would have replaced is not stale.
    if (broken_) {
      EndCommit();
    } else if (!commit_.empty()) {
      survey_.torn_offset = commit_.front().offset;
    }
    return std::move(survey_);
  }

 private:
  // A record of the commit that is being read.
  struct Pending {
    RecordKind kind;
    uint32_t keyspace;
    uint64_t offset;
    std::string key_or_map;
    bool removes_metadata = false;
    bool damaged = false;  // the value is lost, but not the rest of the commit
  };

  KeyHistory& HistoryOf(uint32_t keyspace, std::string_view key) {
    return survey_.keyspaces[keyspace][key];
  }

  void Take(const StoredRecord& record) {
    ++survey_.records;
    if (record.in_commit()) {
      AddToCommit(record, record.offset);
      if (record.ends_commit) EndCommit();
      return;
    }
    if (!commit_.empty() && !broken_) {
      survey_.malformed.push_back(commit_.back().offset);
      broken_ = true;
    }
    EndCommit();
    if (!TakeIndexRecord(record)) survey_.malformed.push_back(record.offset);
  }

  void TakeDamage(Damage damage) {
    const std::optional<Record> record = damage.record();
    const bool one_record = damage.reading != Damage::Reading::kGuess;
    if (!damage.explained()) survey_.unexplained.push_back(damage.offset);
    if (!damage.explained()) broken_ = true;
    if (record && record->in_commit() && damage.explained()) {
      AddToCommit(*record, damage.offset);
      // Identifying a record recovers all of it but a value.
      commit_.back().damaged = !record->payload.empty() || record->kind == RecordKind::kPut;
    } else if (record && record->kind == RecordKind::kMetadata) {
      if (one_record || survey_.metadata.contains(std::string(record->key)))
        commit_.push_back({record->kind, 0, damage.offset, std::string(record->key)});
    } else if (record && record->in_commit() && record->names_key() &&
               (one_record || survey_.keyspaces[record->keyspace].contains(record->key))) {
      // A guess counts only if it names a known key, since the name may be noise.
      AddToCommit({.kind = RecordKind::kEdit, .keyspace = record->keyspace, .key = record->key},
                  damage.offset);
    }
    // Unless the damaged record is known to end its commit, the records that follow may belong to
    // it.
    if (one_record && record->ends_commit) EndCommit();
    survey_.damage.push_back(std::move(damage));
  }

  void AddToCommit(const Record& record, uint64_t offset) {
    const bool is_map = record.kind == RecordKind::kKeyspaces;
    commit_.push_back({record.kind, record.keyspace, offset,
                       std::string(is_map ? record.payload : record.key),
                       record.kind == RecordKind::kMetadata && record.payload.empty()});
  }

  // Applies the pending commit. A commit that damage has broken did happen, so none of its values
  // is kept, but what it removed stays removed.
  void EndCommit() {
    KeyHistory deleted;  // what the last change has removed
    for (const Pending& change : commit_) deleted = Apply(change, std::move(deleted));
    if (broken_ && !commit_.empty()) ++survey_.broken_commits;
    commit_.clear();
    broken_ = false;
  }

  // Returns the history of a key that the change deletes, which a rename that follows continues.
  KeyHistory Apply(const Pending& change, KeyHistory source) {
    if (change.kind == RecordKind::kBookmark || change.kind == RecordKind::kTime) return {};
    KeyHistory deleted;
    const bool lost = broken_ || change.damaged;
    if (change.kind == RecordKind::kKeyspaces) {
      std::string_view payload = change.key_or_map;
      const std::optional<KeyspaceMap> map = KeyspaceMap::Decode(payload);
      if (map) Remap(*map, change.offset);
      if (!map) survey_.malformed.push_back(change.offset);
    } else if (change.kind == RecordKind::kMetadata) {
      KeyHistory& history = survey_.metadata[change.key_or_map];
      history.Apply(change.removes_metadata ? RecordKind::kDelete : RecordKind::kPut,
                    change.offset);
      if (lost && !change.removes_metadata) history.Lose(change.offset);
    } else if (lost && change.kind != RecordKind::kDelete) {
      HistoryOf(change.keyspace, change.key_or_map).Lose(change.offset);
    } else if (change.kind == RecordKind::kRename) {
      if (source.doubt == 0 && survey_.HasUnexplained(source.since, change.offset))
        source.doubt = *std::ranges::upper_bound(survey_.unexplained, source.since);
      HistoryOf(change.keyspace, change.key_or_map).Continue(std::move(source), change.offset);
    } else {
      KeyHistory& history = HistoryOf(change.keyspace, change.key_or_map);
      if (change.kind == RecordKind::kDelete) deleted = std::exchange(history, {});
      history.Apply(change.kind, change.offset);
    }
    return deleted;
  }

  void Remap(KeyspaceMap map, uint64_t since) {
    if (since < survey_.map_since) return;
    survey_.map = std::move(map);
    survey_.map_since = since;
  }

  // A checkpoint lists all the metadata, so it shows the changes to it that were lost to damage.
  void CompareMetadata(const Checkpoint& checkpoint) {
    const auto& listed = checkpoint.catalog.metadata;
    for (const auto& [name, place] : listed) {
      if (KeyHistory& history = survey_.metadata[name]; history.since < place.offset)
        history.Lose(place.offset);
    }
    for (auto& [name, history] : survey_.metadata) {
      if (history.since < checkpoint.indexed_through && !listed.contains(name))
        history.Apply(RecordKind::kDelete, history.since);
    }
  }

  // Uses a record of the index, which repeats some of what may be lost to damage. Returns false if
  // the record is malformed.
  bool TakeIndexRecord(const StoredRecord& record) {
    if (record.kind == RecordKind::kIndex || record.kind == RecordKind::kRenameSources) return true;
    if (record.kind == RecordKind::kCheckpoint) {
      const absl::StatusOr<Checkpoint> checkpoint = Checkpoint::Read(file_.view(), record.offset);
      if (checkpoint.ok()) Remap(checkpoint->catalog.map, checkpoint->indexed_through);
      if (checkpoint.ok()) CompareMetadata(*checkpoint);
      return checkpoint.ok();
    }
    const std::optional<ChainHead> head = ChainHeadOf(record);
    if (!head) return false;
    KeyHistory& history = HistoryOf(record.keyspace, record.key);
    if (record.kind == RecordKind::kFold) {
      // In an undamaged file, the last record that a fold covers belongs to the fold's key.
      if (survey_.damage.empty() && head->covers > history.since &&
          !std::ranges::binary_search(history.deltas, head->covers)) {
        return false;
      }
      history.Fold(record.offset, head->covers);
      return true;
    }
    std::vector<uint64_t> parts;
    const std::optional<uint64_t> previous = FollowLink(record, parts);
    if (!previous) return false;
    parts.push_back(*previous);
    const auto is_missing = [&](uint64_t part) {
      return DamageAt(survey_.damage, part) != nullptr &&
             survey_.HasUnexplained(history.since, part);
    };
    if (head->covers > history.since && std::ranges::any_of(parts, is_missing))
      history.Lose(head->covers);
    return true;
  }

  const SuspectFile& file_;
  RecordReader reader_;
  Survey survey_;
  std::vector<Pending> commit_;
  bool broken_ = false;  // a part of the pending commit is lost to damage
};

}  // namespace

void KeyHistory::Apply(RecordKind kind, uint64_t offset) {
  if (kind == RecordKind::kPut) {
    *this = {.state = State::kWhole, .since = offset, .base = offset};
  } else if (kind == RecordKind::kDelete) {
    *this = {.state = State::kAbsent, .since = offset};
  } else if (state == State::kAbsent) {
    Lose(offset);
  } else {
    deltas.push_back(offset);
  }
}

void KeyHistory::Continue(KeyHistory source, uint64_t offset) {
  *this = std::move(source);
  if (state == State::kAbsent) state = State::kLost;
  since = offset;
  deltas.push_back(offset);
}

void KeyHistory::Fold(uint64_t offset, uint64_t through) {
  if (through < since) return;
  state = State::kWhole;
  since = through;
  base = offset;
  doubt = 0;
  std::erase_if(deltas, [through](uint64_t delta) { return delta <= through; });
}

void KeyHistory::Lose(uint64_t offset) {
  if (offset < since) return;
  state = State::kLost;
  since = offset;
}

uint64_t KeyHistory::NewestBefore(uint64_t limit) const {
  const auto later = std::ranges::lower_bound(deltas, limit);
  return later == deltas.begin() ? since : *(later - 1);
}

absl::StatusOr<Survey> Survey::Of(const SuspectFile& file, Console& console) {
  return Surveyor(file).Run(console);
}

bool MarksLostMetadata(const std::pair<const std::string, KeyHistory>& entry) {
  return entry.first.starts_with(kDamagedPrefix) && entry.second.state == KeyHistory::State::kWhole;
}

bool Survey::HasUnexplained(uint64_t after, uint64_t through) const {
  const auto first = std::ranges::upper_bound(unexplained, after);
  return first != unexplained.end() && *first <= through;
}

}  // namespace spillway
