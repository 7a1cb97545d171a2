#pragma once

#include "base/memory/byte_buffer.h"
#include "engine/change.h"

namespace spillway {

// Appends Redis commands that have a commit's effect, inside MULTI and EXEC if there are several.
// `db` is the database that the replication stream has selected, and is updated. `has_old_readers`
// is passed to CommandWriter.
void WriteCommit(const Commit& commit, int databases, int& db, ByteBuffer& out,
                 bool has_old_readers = false);

}  // namespace spillway
