#pragma once

#include <cstdint>
#include <deque>
#include <optional>
#include <string>
#include <string_view>

#include "base/memory/byte_buffer.h"
#include "stats/info_sections.h"

namespace spillway {

// A position in a replication stream: its replication id, and the number of bytes before it.
struct StreamPosition {
  std::string id;
  int64_t offset = 0;
  int db = -1;  // the database that the stream has selected there, if known
};

// The replication id and offset of this server's data, and the replication backlog: the stream's
// latest bytes.
class History {
 public:
  const std::string& id() const { return id_; }
  int64_t offset() const {
    return blocks_.empty() ? offset_ : blocks_.back().start + std::ssize(blocks_.back().bytes);
  }
  // The database that the stream has selected, or -1.
  int& db() { return db_; }

  // Whether there is a backlog. While there is none, changes do not advance the offset.
  bool kept() const { return !blocks_.empty(); }
  // Starts an empty backlog at `position`, and drops the old one.
  void StartAt(StreamPosition position);
  // Drops the backlog and takes a new replication id, for data that no longer matches any stream.
  void Forget();
  // Continues under a new replication id. Replicas that know the old one can still resync
  // partially.
  void Branch(std::string new_id);

  // Writes the replication id, the offset and the selected database as the text of a bookmark.
  void WriteBookmark(std::string& out) const;
  static std::optional<StreamPosition> ParseBookmark(std::string_view bookmark);

  // Returns the buffer to append whole commands to. The methods in this group need a backlog.
  ByteBuffer& end();
  // Appends whole commands without copying them.
  void Adopt(ByteBuffer commands);
  bool CanContinueFrom(const StreamPosition& position) const;
  // Appends a bounded number of the bytes [offset, end) to `out`, and returns how many.
  size_t Read(int64_t offset, int64_t end, ByteBuffer& out) const;
  // Frees backlog blocks that lie wholly before `offset`.
  void KeepFrom(int64_t offset);

  size_t kept_bytes() const { return kept() ? offset() - blocks_.front().start : 0; }
  void Report(InfoFields& fields) const;

 private:
  struct Block {
    int64_t start;
    ByteBuffer bytes;
  };

  std::string id_ = NewRunId();
  std::string former_id_;
  int64_t former_end_ = 0;
  int64_t offset_ = 0;  // used while there is no backlog
  int db_ = -1;
  std::deque<Block> blocks_;
};

}  // namespace spillway
