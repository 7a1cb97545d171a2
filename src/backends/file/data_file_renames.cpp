// The part of DataFile that finds the values of renamed keys.

#include <algorithm>

#include <absl/container/inlined_vector.h>

#include "backends/file/data_file.h"

namespace spillway {

absl::StatusOr<std::optional<ChainHead>> DataFile::FindRenamedHead(
    KeyFingerprint source, std::span<const TailItem> items) {
  const TailItem& oldest = items.back();
  if (oldest.kind == RecordKind::kPut) return ChainHead{oldest.offset, oldest.offset, oldest.size};
  if (oldest.kind == RecordKind::kDelete) return std::nullopt;

  const uint64_t rename = *OldestRename(items);
  absl::InlinedVector<uint64_t, 2> candidates;
  if (const std::optional<uint64_t> noted = rename_sources_.HeadFor(rename)) {
    candidates = {*noted};
  } else if (const IndexLayout& index = checkpoint_.index; index.exists()) {
    IndexBlock block;
    RETURN_IF_ERROR(index_writer_.Read(index, index.BlockOf(source.hash), {&block, 1}));
    candidates = block.Find(index.TagOf(source.hash));
  }
  RecordReader reader(view(), RecordReader::kScattered);
  absl::StatusOr<std::optional<ChainHead>> head = FindChain(
      reader, candidates,
      [&](const Record& record) { return fingerprinter_(record.keyspace, record.key) == source; });
  // A record too damaged to identify must be the source's if no other slot has its tag.
  if (IsDamage(head.status()) && !IsIndexDamage(head.status()) && candidates.size() == 1)
    return ChainHead{.offset = candidates.front()};
  RETURN_IF_ERROR(head.status());
  if (head->has_value() && (*head)->covers < rename) return head;
  // A rebuilt index lacks the source only if the log never had it.
  if (!head->has_value() && (rebuilding_ || rebuilds_ != 0)) return head;
  // An interrupted checkpoint has changed the source's slot, and its note of the head is lost.
  return AsIndexDamage(reader.Damage(rename, "the index has lost the source of a rename"));
}

absl::StatusOr<RenamedChain> DataFile::TraceFrozenRename(KeyFingerprint key) {
  const std::lock_guard lock(mutex_);
  RenamedChain chain;
  const KeyFingerprint source = frozen_->tail.Find(key, chain.items);
  ASSIGN_OR_RETURN(chain.head, FindRenamedHead(source, chain.items));
  if (chain.head && !chain.items.back().is_put_or_delete())
    rename_sources_.Add(*OldestRename(chain.items), chain.head->offset);
  std::ranges::reverse(chain.items);
  return chain;
}

}  // namespace spillway
