#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace spillway {

// Whether `id` can be a replication id. It must be one printable word, since it is passed on in
// replies to this server's own replicas.
bool IsStreamId(std::string_view id);

// The replication ids that a stream has had, and who reads it. Only one server ever adds bytes
// under an id, and only until it stops or steps down. So an id and an offset stand for the same
// bytes everywhere.
struct Lineage {
  // An earlier id, and the offset at which the stream took the next.
  struct Former {
    std::string id;
    int64_t end;
  };
  // The replicas that read the stream, or may come back for a partial resync.
  enum class Readers : uint8_t {
    kNone,
    kCurrent,
    kSomeOld,  // a Valkey, or a Redis older than 8.8
  };

  // Whether the stream with the id `other_id` has the same bytes as this one up to `offset`.
  bool Shares(std::string_view other_id, int64_t offset) const;
  void Branch(std::string new_id, int64_t offset);

  // The text is the history of a Bookmark. docs/file-format.md describes it.
  std::string ToText() const;
  static std::optional<Lineage> Parse(std::string_view text);

  std::string id;
  std::vector<Former> formers;  // newest first
  Readers readers = Readers::kNone;
};

}  // namespace spillway
