#include "replication/history.h"

#include <algorithm>
#include <iterator>
#include <utility>
#include <vector>

#include <absl/strings/numbers.h>
#include <absl/strings/str_split.h>
#include <fmt/compile.h>

namespace spillway {
namespace {

constexpr size_t kHistoryBlockSize = size_t{64} << 10;

}  // namespace

void History::StartAt(StreamPosition position) {
  Forget();
  id_ = std::move(position.id);
  db_ = position.db;
  blocks_.push_back({position.offset});
}

void History::Forget() {
  offset_ = offset();
  blocks_.clear();
  id_ = NewRunId();
  former_id_.clear();
}

void History::Branch(std::string new_id) {
  former_id_ = std::exchange(id_, std::move(new_id));
  former_end_ = offset();
}

void History::WriteBookmark(std::string& out) const {
  fmt::format_to(std::back_inserter(out), FMT_COMPILE("{} {} {}"), id_, offset(), db_);
}

std::optional<StreamPosition> History::ParseBookmark(std::string_view bookmark) {
  const std::vector<std::string> words = absl::StrSplit(std::string(bookmark), ' ');
  StreamPosition position{words[0]};
  const bool valid = words.size() >= 3 && absl::SimpleAtoi(words[1], &position.offset) &&
                     absl::SimpleAtoi(words[2], &position.db);
  return valid ? std::optional(position) : std::nullopt;
}

ByteBuffer& History::end() {
  // With this margin, most commands fit without growing the block.
  if (blocks_.back().bytes.size() >= kHistoryBlockSize - 1024) {
    blocks_.push_back({offset()});
    blocks_.back().bytes.Reserve(kHistoryBlockSize);
  }
  return blocks_.back().bytes;
}

void History::Adopt(ByteBuffer commands) {
  if (!blocks_.back().bytes.empty()) blocks_.push_back({offset()});
  blocks_.back().bytes = std::move(commands);
}

bool History::CanContinueFrom(const StreamPosition& position) const {
  const bool shared = position.id == id_ || (!former_id_.empty() && position.id == former_id_ &&
                                             position.offset <= former_end_);
  return shared && position.offset >= blocks_.front().start && position.offset <= offset();
}

size_t History::Read(int64_t offset, int64_t end, ByteBuffer& out) const {
  if (offset >= end) return 0;
  const Block& block = *(std::ranges::upper_bound(blocks_, offset, {}, &Block::start) - 1);
  const std::string_view bytes = block.bytes.view().substr(
      offset - block.start, std::min<size_t>(end - offset, 2 * kHistoryBlockSize));
  out.Append(bytes);
  return bytes.size();
}

void History::KeepFrom(int64_t offset) {
  while (blocks_.size() > 1 && blocks_[1].start <= offset) blocks_.pop_front();
}

// Redis numbers bytes from one, and names a position by the byte that follows it.
void History::Report(InfoFields& fields) const {
  fields.Set("master_replid", id_);
  fields.Set("master_replid2", former_id_.empty() ? std::string(id_.size(), '0') : former_id_);
  fields.Set("master_repl_offset", offset());
  fields.Set("second_repl_offset", former_id_.empty() ? -1 : former_end_ + 1);
  fields.Set("repl_backlog_active", int{kept()});
  fields.Set("repl_backlog_first_byte_offset", kept() ? blocks_.front().start + 1 : 0);
  fields.Set("repl_backlog_histlen", kept_bytes());
}

}  // namespace spillway
