#pragma once

#include <cstdint>
#include <map>

#include "command/call.h"

namespace spillway {

// Where the memory is at one moment, in bytes.
struct MemorySurvey {
  // `call` must hold every shard.
  MemorySurvey(Call& call, int64_t resident_at_start);

  int64_t overhead() const { return used - dataset; }
  // Resident, but neither counted in `used` nor there before the first client came.
  int64_t excess() const { return resident - program - used; }

  int64_t used = 0;  // what maxmemory limits
  int64_t peak = 0;
  int64_t limit = 0;
  int64_t resident = 0;
  int64_t program = 0;  // what was resident at the start
  int64_t clients = 0;
  int64_t keys = 0;
  int64_t dataset = 0;  // entries, values, tables and expiry heaps
  int64_t pool_slack = 0;
  int64_t idle_blocks = 0;
  int64_t key_buckets = 0;                // a count, over all tables of keys
  std::map<int, DatabaseSize> databases;  // those that have keys
};

}  // namespace spillway
