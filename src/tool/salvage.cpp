#include "tool/salvage.h"

#include <algorithm>
#include <utility>

namespace spillway {
namespace {

struct SurveyedKey {
  uint32_t keyspace;
  NamedKey named;
  const KeyHistory* history;
};

// Lists the keys that exist in file order, which a disk reads fastest.
std::vector<SurveyedKey> PresentKeys(const Survey& survey) {
  std::vector<SurveyedKey> keys;
  for (const auto& [keyspace, histories] : survey.keyspaces) {
    const std::optional<int> db = survey.map.DatabaseOf(keyspace);
    for (const auto& [name, history] : histories) {
      const bool flushed = !db && history.since < survey.map_since;
      if (history.state != KeyHistory::State::kAbsent && !flushed)
        keys.push_back({keyspace, {db, name}, &history});
    }
  }
  std::ranges::sort(keys, {}, [](const SurveyedKey& key) { return key.history->base; });
  return keys;
}

// Returns the history with the chain at `head` in place of the records that it covers.
KeyHistory StartingAt(const ChainHead& head, KeyHistory history) {
  history.Fold(head.offset, head.covers);
  return history;
}

absl::StatusOr<StoredKey> LoadHistory(const KeyHistory& history, RecordReader& in_order,
                                      RecordReader& scattered, const PackingLimits& limits) {
  ASSIGN_OR_RETURN(const StoredRecord base, in_order.Read(history.base));
  return LoadChain(scattered, base, history.deltas, limits);
}

}  // namespace

absl::StatusOr<Salvage> Salvage::Of(const SuspectFile& file, const Survey& survey,
                                    const IndexCheck& index, Console& console,
                                    absl::FunctionRef<absl::Status(const StoredKey&)> keep) {
  using enum IndexCheck::Says;
  const PackingLimits limits;
  RecordReader in_order(file.view(), RecordReader::kSequential);
  RecordReader scattered(file.view(), RecordReader::kScattered);
  const std::vector<SurveyedKey> keys = PresentKeys(survey);
  Salvage salvage;
  for (size_t done = 0; done < keys.size(); ++done) {
    console.Progress("Loading values", done, keys.size());
    const auto& [keyspace, named, history] = keys[done];
    if (history->state == KeyHistory::State::kLost || !named.db) {
      salvage.lost.push_back(named);
      continue;
    }
    ChainHead head;
    ASSIGN_OR_RETURN(const IndexCheck::Says says,
                     index.About(keyspace, named.name, *history, head));
    const bool disputed = says != kNothing && says != kCurrent;
    if (disputed && survey.HasUnexplained(history->since, index.indexed_through() - 1)) {
      const bool deleted =
          says == kAbsent && history->NewestBefore(UINT64_MAX) < index.indexed_through();
      if (!deleted) salvage.lost.push_back(named);
      continue;
    }
    // Only the index can tell whether damage held a change to the value under an earlier name.
    const bool doubted = history->doubt != 0 && history->doubt < index.indexed_through();
    if (doubted && (disputed || history->since >= index.indexed_through())) {
      salvage.lost.push_back(named);
      continue;
    }
    const absl::StatusOr<StoredKey> stored =
        doubted && says == kCurrent
            ? LoadHistory(StartingAt(head, *history), in_order, scattered, limits)
            : LoadHistory(*history, in_order, scattered, limits);
    if (IsDamage(stored.status())) {
      salvage.lost.push_back(named);
      continue;
    }
    RETURN_IF_ERROR(stored.status());
    RETURN_IF_ERROR(keep(*stored));
    ++salvage.sound_keys;
    if (disputed) ++salvage.misindexed_keys;
  }
  std::ranges::sort(salvage.lost, {},
                    [](const NamedKey& key) { return std::pair(key.db, key.name); });
  return salvage;
}

}  // namespace spillway
