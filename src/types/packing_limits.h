#pragma once

#include <cstdint>

#include "base/sync/relaxed.h"

namespace spillway {

// How large a collection may grow before it leaves its packed form. Each field is the Redis option
// of that name, and may be changed while the server runs.
struct PackingLimits {
  Relaxed<int64_t> hash_max_listpack_entries = 512;
  Relaxed<int64_t> hash_max_listpack_value = 64;
  Relaxed<int64_t> list_max_listpack_size = -2;  // items if positive; -1 to -5 mean 4 to 64 KB
  Relaxed<int64_t> set_max_intset_entries = 512;
  Relaxed<int64_t> set_max_listpack_entries = 128;
  Relaxed<int64_t> set_max_listpack_value = 64;
  Relaxed<int64_t> zset_max_listpack_entries = 128;
  Relaxed<int64_t> zset_max_listpack_value = 64;
  Relaxed<int64_t> stream_node_max_bytes = 4096;
  Relaxed<int64_t> stream_node_max_entries = 100;
  // A new stream takes these two as its limits on idempotent ids.
  Relaxed<int64_t> stream_idmp_duration = 100;
  Relaxed<int64_t> stream_idmp_maxsize = 100;
  Relaxed<int64_t> hll_sparse_max_bytes = 3000;
};

}  // namespace spillway
