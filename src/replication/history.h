#pragma once

#include <cstdint>
#include <deque>
#include <string>

#include "base/memory/byte_buffer.h"
#include "stats/info_sections.h"

namespace spillway {

// A place in a replication stream: `offset` bytes of the history `id` have come before it.
struct StreamPosition {
  std::string id;
  int64_t offset = 0;
  int db = -1;  // that the stream has selected there, if that is known
};

// The replication stream that has led to this server's data, with its latest bytes: the backlog.
class History {
 public:
  const std::string& id() const { return id_; }
  int64_t offset() const {
    return blocks_.empty() ? offset_ : blocks_.back().start + std::ssize(blocks_.back().bytes);
  }
  // The database that the stream has selected, or -1.
  int& db() { return db_; }

  // Whether bytes are being kept. Until they are, changes are no part of any history.
  bool kept() const { return !blocks_.empty(); }
  // Keeps the bytes that follow `position`, and forgets all else.
  void StartAt(StreamPosition position);
  // For data that no history leads to any more.
  void Forget();
  // Goes on under another id. Replicas that know the present one can still continue.
  void Branch(std::string new_id);

  // These need it to be kept.
  // Where to append whole commands.
  ByteBuffer& end();
  bool CanContinueFrom(const StreamPosition& position) const;
  // Appends the next bytes from `offset` to `out`, but not many, and returns their count.
  size_t Read(int64_t offset, ByteBuffer& out) const;
  // May drop the bytes before `offset`.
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
  int64_t offset_ = 0;  // while no bytes are kept
  int db_ = -1;
  std::deque<Block> blocks_;
};

}  // namespace spillway
