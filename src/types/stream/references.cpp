#include "types/stream/references.h"

#include <algorithm>
#include <vector>

namespace spillway {
namespace {

// The greatest id that every group has read.
StreamId ReadByAllGroups(const Stream& stream) {
  StreamId read = StreamId::Max();
  for (const auto& item : stream.groups())
    read = std::min(read, item.second.position().last_delivered);
  return read;
}

bool IsPendingInAnyGroup(const Stream& stream, StreamId id) {
  return std::ranges::any_of(
      stream.groups(), [id](const auto& item) { return !item.second.pending().find(id).at_end(); });
}

size_t TrimAndAcknowledge(Stream& stream, const StreamTrim& trim, const EditContext& context) {
  size_t left = stream.entries().size();
  stream.entries().ChooseToTrim(trim, StreamId::Max(), [&](StreamId id) {
    stream.AcknowledgeInAllGroups(id, context);
    --left;
    return true;
  });
  return stream.Trim({.max_length = left}, context);
}

size_t TrimAcknowledged(Stream& stream, const StreamTrim& trim, const EditContext& context) {
  size_t leading = 0;  // of the chosen entries, those that come before any which stays
  std::vector<StreamId> scattered;
  bool passed_one = false;
  stream.entries().ChooseToTrim(trim, ReadByAllGroups(stream), [&](StreamId id) {
    if (IsPendingInAnyGroup(stream, id)) {
      passed_one = true;
      return false;
    }
    if (passed_one) {
      scattered.push_back(id);
    } else {
      ++leading;
    }
    return true;
  });
  stream.Trim({.max_length = stream.entries().size() - leading}, context);
  if (!scattered.empty()) stream.TrimScattered(scattered, context);
  return leading + scattered.size();
}

}  // namespace

EntryDeletion DeleteEntry(Stream& stream, StreamId id, ReferencePolicy policy,
                          const EditContext& context) {
  if (policy == ReferencePolicy::kDelete) stream.AcknowledgeInAllGroups(id, context);
  if (policy == ReferencePolicy::kAcknowledged &&
      (id > ReadByAllGroups(stream) || IsPendingInAnyGroup(stream, id))) {
    return EntryDeletion::kReferenced;
  }
  return stream.Delete(id, context) ? EntryDeletion::kDeleted : EntryDeletion::kAbsent;
}

size_t TrimEntries(Stream& stream, const StreamTrim& trim, ReferencePolicy policy,
                   const EditContext& context) {
  if (policy == ReferencePolicy::kKeep) return stream.Trim(trim, context);
  return policy == ReferencePolicy::kDelete ? TrimAndAcknowledge(stream, trim, context)
                                            : TrimAcknowledged(stream, trim, context);
}

}  // namespace spillway
