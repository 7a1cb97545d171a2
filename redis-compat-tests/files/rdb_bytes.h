#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

// The parts of the RDB format, built without the server's code.

namespace spillway::compat::rdb {

using Items = std::vector<std::string>;

std::string Byte(int value);
std::string LittleEndian(uint64_t value, int bytes);
std::string BigEndian(uint64_t value, int bytes);
std::string Length(uint64_t value);
std::string String(std::string_view text);

// These are whole RDB strings. An item that is an integer takes the shortest form for it.
std::string Ziplist(const Items& items);
std::string Listpack(const Items& items);
std::string Zipmap(const Items& names_and_values);

std::string Record(int type, std::string_view key, std::string_view contents);
// A header, `records`, the end mark, and the checksum that versions from 5 on have.
std::string File(int version, std::string_view records);
// What RESTORE takes: `value`, which starts with its type, then a version and a checksum.
std::string Payload(std::string_view value, int version = 10);

}  // namespace spillway::compat::rdb
