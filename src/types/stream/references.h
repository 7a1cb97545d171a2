#pragma once

#include <cstddef>
#include <cstdint>

#include "types/stream/stream.h"

// Removing entries with regard to the groups that refer to them. A group refers to the entries that
// are pending in it, and to those that it has yet to read.

namespace spillway {

enum class ReferencePolicy : uint8_t {
  kKeep,          // KEEPREF: a removed entry stays pending
  kDelete,        // DELREF: it is pending in no group afterwards
  kAcknowledged,  // ACKED: only an entry that no group refers to is removed
};

// XDELEX replies with these numbers.
enum class EntryDeletion : int8_t { kAbsent = -1, kDeleted = 1, kReferenced = 2 };

EntryDeletion DeleteEntry(Stream& stream, StreamId id, ReferencePolicy policy,
                          const EditContext& context);

// Returns how many entries it removed.
size_t TrimEntries(Stream& stream, const StreamTrim& trim, ReferencePolicy policy,
                   const EditContext& context);

}  // namespace spillway
