#include "backends/file/index/rename_sources.h"

#include <array>

#include "base/text/varint.h"

namespace spillway {

std::optional<uint64_t> RenameSources::HeadFor(uint64_t rename) const {
  const auto found = heads_.find(rename);
  return found == heads_.end() ? std::nullopt : std::optional(found->second);
}

absl::Status RenameSources::Write(LogFile& log, uint64_t tail_start) const {
  if (heads_.empty()) return absl::OkStatus();
  ByteBuffer payload;
  payload.AppendVarint(tail_start);
  for (const auto& [rename, head] : heads_) {
    payload.AppendVarint(rename);
    payload.AppendVarint(head);
  }
  ByteBuffer record;
  AppendRecord(record, {.kind = RecordKind::kRenameSources, .payload = payload.view()}, log.seed());
  return log.AppendBesideCommits(record.view()).status();
}

void RenameSources::Read(std::string_view payload, uint64_t tail_start) {
  if (TakeVarint(payload) != tail_start) return;
  for (std::array<uint64_t, 2> pair{}; TakeVarints(payload, pair);) Add(pair[0], pair[1]);
}

}  // namespace spillway
