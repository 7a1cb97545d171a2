#pragma once

#include <string>
#include <string_view>

#include <fmt/core.h>

#include "files/rdb_bytes.h"

// What a MockPeer says in the part of a primary.

namespace spillway::compat {

// Its answers to a replica's handshake, and then the dump.
inline std::string FullSyncOf(const std::string& dump) {
  return fmt::format("+PONG\r\n+OK\r\n+OK\r\n+OK\r\n+FULLRESYNC {} 0\r\n${}\r\n{}",
                     std::string(40, 'a'), dump.size(), dump);
}

inline std::string StringRecord(std::string_view key) {
  return rdb::Record(0, key, rdb::String("new"));
}

}  // namespace spillway::compat
