#include "files/rdb_bytes.h"

#include <algorithm>
#include <charconv>
#include <optional>

#include <fmt/core.h>

namespace spillway::compat::rdb {
namespace {

std::string WithChecksum(const std::string& bytes) {
  constexpr uint64_t kReflectedJones = 0x95ac9329ac4bc9b5;
  uint64_t crc = 0;
  for (const char byte : bytes) {
    crc ^= static_cast<uint8_t>(byte);
    for (int bit = 0; bit < 8; ++bit) crc = (crc >> 1) ^ ((crc & 1) * kReflectedJones);
  }
  return bytes + LittleEndian(crc, 8);
}

std::optional<int64_t> AsInteger(const std::string& text) {
  int64_t number = 0;
  std::from_chars(text.data(), text.data() + text.size(), number);
  return std::to_string(number) == text ? std::optional(number) : std::nullopt;
}

bool Fits(int64_t number, int bits) { return (number < 0 ? ~number : number) >> (bits - 1) == 0; }

// The size of a zipmap's string, or of the previous entry of a ziplist.
std::string ShortSize(size_t size) {
  return size < 254 ? LittleEndian(size, 1) : Byte(254) + LittleEndian(size, 4);
}

std::string ZiplistItem(const std::string& item) {
  const std::optional<int64_t> number = AsInteger(item);
  if (!number) return String(item);
  if (*number >= 0 && *number <= 12) return LittleEndian(0xf1 + *number, 1);
  for (const auto& [code, bytes] : {std::pair(0xfe, 1), {0xc0, 2}, {0xf0, 3}, {0xd0, 4}}) {
    if (Fits(*number, 8 * bytes)) return Byte(code) + LittleEndian(*number, bytes);
  }
  return Byte(0xe0) + LittleEndian(*number, 8);
}

// Only for items of less than 64 bytes: Redis itself supplies the longer forms.
std::string ListpackItem(const std::string& item) {
  const std::optional<int64_t> number = AsInteger(item);
  if (!number) return LittleEndian(0x80 | item.size(), 1) + item;
  if (*number >= 0 && *number < 128) return LittleEndian(*number, 1);
  if (Fits(*number, 13)) return BigEndian(0xc000 | (*number & 0x1fff), 2);
  for (const int bytes : {2, 3, 4}) {
    if (Fits(*number, 8 * bytes)) return Byte(0xef + bytes) + LittleEndian(*number, bytes);
  }
  return Byte(0xf4) + LittleEndian(*number, 8);
}

}  // namespace

std::string Byte(int value) { return LittleEndian(value, 1); }

std::string LittleEndian(uint64_t value, int bytes) {
  std::string text;
  for (int i = 0; i < bytes; ++i) text += static_cast<char>(value >> (8 * i));
  return text;
}

std::string BigEndian(uint64_t value, int bytes) {
  std::string text = LittleEndian(value, bytes);
  std::ranges::reverse(text);
  return text;
}

std::string Length(uint64_t value) {
  if (value < 64) return BigEndian(value, 1);
  if (value < 16384) return BigEndian(0x4000 | value, 2);
  return value <= UINT32_MAX ? Byte(0x80) + BigEndian(value, 4) : Byte(0x81) + BigEndian(value, 8);
}

std::string String(std::string_view text) { return Length(text.size()).append(text); }

std::string Ziplist(const Items& items) {
  constexpr size_t kHeaderSize = 10;
  std::string body;
  size_t last_size = 0;
  for (const std::string& item : items) {
    const std::string entry = ShortSize(last_size) + ZiplistItem(item);
    body += entry;
    last_size = entry.size();
  }
  const size_t end = kHeaderSize + body.size();
  return String(LittleEndian(end + 1, 4) + LittleEndian(end - last_size, 4) +
                LittleEndian(items.size(), 2) + body + Byte(255));
}

std::string Listpack(const Items& items) {
  std::string body;
  for (const std::string& item : items) {
    const std::string entry = ListpackItem(item);
    body += entry + LittleEndian(entry.size(), 1);
  }
  return String(LittleEndian(body.size() + 7, 4) + LittleEndian(items.size(), 2) + body +
                Byte(255));
}

std::string Zipmap(const Items& names_and_values) {
  std::string body = LittleEndian(names_and_values.size() / 2, 1);
  for (size_t i = 0; i < names_and_values.size(); i += 2) {
    const std::string& name = names_and_values[i];
    const std::string& value = names_and_values[i + 1];
    const std::string spare(i % 3, '?');  // left by a value that was longer
    body += fmt::format("{}{}{}{}{}{}", ShortSize(name.size()), name, ShortSize(value.size()),
                        LittleEndian(spare.size(), 1), value, spare);
  }
  return String(body + Byte(255));
}

std::string Record(int type, std::string_view key, std::string_view contents) {
  return (Byte(type) + String(key)).append(contents);
}

std::string File(int version, std::string_view records) {
  const std::string bytes = fmt::format("REDIS{:04}", version).append(records) + Byte(255);
  return version < 5 ? bytes : WithChecksum(bytes);
}

std::string Payload(std::string_view value, int version) {
  return WithChecksum(std::string(value) + LittleEndian(version, 2));
}

}  // namespace spillway::compat::rdb
