#pragma once

#include "base/memory/byte_buffer.h"
#include "engine/change.h"

namespace spillway {

// Appends Redis commands that have a commit's effect, in a transaction if there are several. `db`
// is the database that the stream has selected, before and after. Old readers are as for
// CommandWriter.
void WriteCommit(const Commit& commit, int databases, int& db, ByteBuffer& out,
                 bool has_old_readers = false);

}  // namespace spillway
