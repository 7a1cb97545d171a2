#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include "base/memory/byte_buffer.h"

namespace spillway {

// The place in a stream that the data corresponds to.
struct Bookmark {
  bool empty() const { return history.empty(); }

  // Text that identifies the stream, and seldom changes. It is empty if the data matches no stream.
  std::string history;
  int64_t offset = 0;
  int db = -1;  // the database that the stream has selected there, if known
};

// How the stream's bytes for one batch can be made again from the commits that a sink has stored.
// Most commits are *derived*: encoding the stored changes once more gives their bytes. The bytes of
// the others are *literals*, which the sink must store as well.
struct StreamRecipe {
  // A longer literal is not worth storing, and its batch has no recipe.
  static constexpr size_t kLongestLiteral = size_t{256} << 10;

  // One commit of the stream. A stored commit that has no part adds nothing to the stream.
  struct Part {
    uint64_t position;
    uint32_t literal_size;  // zero if the commit is derived
    int db;                 // the database that is selected after it
  };

  int64_t start = 0;  // the stream's offset before the batch
  int first_db = -1;
  uint32_t checksum = 0;  // of the derived bytes
  std::vector<Part> parts;
  ByteBuffer literals;
};

// What the stream gives a sink to store together with a batch.
struct StreamNote {
  // The place at the end of the batch. An empty bookmark revokes the last one, and null says
  // nothing.
  const Bookmark* bookmark = nullptr;
  const StreamRecipe* recipe = nullptr;
};

}  // namespace spillway
