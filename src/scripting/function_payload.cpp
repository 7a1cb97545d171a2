#include "scripting/function_payload.h"

#include <algorithm>
#include <cstdint>
#include <optional>
#include <utility>

extern "C" {
#include <lzf.h>
}

namespace spillway {
namespace {

constexpr char kLibraryOpcode = '\xf5';
constexpr char kPrereleaseOpcode = '\xf6';
// The first that has functions, which every later Redis reads; and that of Redis 7.4.
constexpr uint64_t kWrittenRdbVersion = 10;
constexpr uint64_t kNewestRdbVersion = 12;
constexpr size_t kRdbVersionSize = 2;
constexpr size_t kCrcSize = 8;

// How a length begins, unless it is below 64 and so its own first byte.
constexpr uint8_t kLengthOf14Bits = 0x40;
constexpr uint8_t kLengthOf32Bits = 0x80;
constexpr uint8_t kLengthOf64Bits = 0x81;
constexpr char kCompressedString = '\xc3';

// CRC-64 with the Jones polynomial, reflected.
uint64_t JonesCrc(std::string_view bytes) {
  constexpr uint64_t kPolynomial = 0x95ac9329ac4bc9b5;
  uint64_t crc = 0;
  for (const char byte : bytes) {
    crc ^= static_cast<uint8_t>(byte);
    for (int bit = 0; bit < 8; ++bit) crc = crc >> 1 ^ (crc & 1) * kPolynomial;
  }
  return crc;
}

std::string LowestByteFirst(uint64_t number, size_t size) {
  std::string bytes(size, '\0');
  for (char& byte : bytes) byte = static_cast<char>(std::exchange(number, number >> 8));
  return bytes;
}

std::string RdbLength(uint64_t length) {
  std::string bytes;
  if (length < 1 << 6) {
    bytes = LowestByteFirst(length, 1);
  } else if (length < 1 << 14) {
    bytes = LowestByteFirst(length | kLengthOf14Bits << 8, 2);
  } else {
    bytes = LowestByteFirst(length | uint64_t{kLengthOf32Bits} << 32, 5);
  }
  std::ranges::reverse(bytes);
  return bytes;
}

std::optional<std::string_view> TakeFront(std::string_view& in, std::optional<uint64_t> size) {
  if (!size || *size > in.size()) return std::nullopt;
  return std::exchange(in, in.substr(*size)).substr(0, *size);
}

std::optional<uint64_t> TakeRdbLength(std::string_view& in) {
  if (in.empty()) return std::nullopt;
  const auto first = static_cast<uint8_t>(TakeFront(in, 1)->front());
  if (first > kLengthOf64Bits) return std::nullopt;
  const bool wide = first >= kLengthOf32Bits;
  const auto more = TakeFront(in, wide ? 4 << (first - kLengthOf32Bits) : first / kLengthOf14Bits);
  if (!more) return std::nullopt;
  uint64_t length = wide ? 0 : first % kLengthOf14Bits;
  for (const char byte : *more) length = length << 8 | static_cast<uint8_t>(byte);
  return length;
}

std::optional<std::string> TakeRdbString(std::string_view& in, size_t most_bytes) {
  if (!in.starts_with(kCompressedString)) {
    const std::optional<std::string_view> plain = TakeFront(in, TakeRdbLength(in));
    return plain ? std::optional<std::string>(*plain) : std::nullopt;
  }
  constexpr uint64_t kBestRatio = 88;  // of LZF: 264 bytes from 3
  in.remove_prefix(1);
  const std::optional<uint64_t> packed_size = TakeRdbLength(in);
  const std::optional<uint64_t> size = TakeRdbLength(in);
  const std::optional<std::string_view> packed = TakeFront(in, packed_size);
  if (!packed || packed->empty() || !size ||
      *size > std::min<uint64_t>({most_bytes, kBestRatio * packed->size(), UINT32_MAX})) {
    return std::nullopt;
  }
  std::string text(*size, '\0');
  const unsigned expanded = lzf_decompress(packed->data(), static_cast<unsigned>(packed->size()),
                                           text.data(), static_cast<unsigned>(text.size()));
  return expanded == text.size() ? std::optional(std::move(text)) : std::nullopt;
}

bool HasSoundFooter(std::string_view payload) {
  if (payload.size() < kRdbVersionSize + kCrcSize) return false;
  const std::string_view covered = payload.substr(0, payload.size() - kCrcSize);
  return covered.back() == '\0' &&
         static_cast<uint8_t>(covered[covered.size() - kRdbVersionSize]) <= kNewestRdbVersion &&
         payload.ends_with(LowestByteFirst(JonesCrc(covered), kCrcSize));
}

}  // namespace

std::string EncodeLibraries(std::span<const std::string_view> codes) {
  std::string payload;
  for (const std::string_view code : codes) {
    payload += kLibraryOpcode + RdbLength(code.size());
    payload += code;
  }
  payload += LowestByteFirst(kWrittenRdbVersion, kRdbVersionSize);
  return payload + LowestByteFirst(JonesCrc(payload), kCrcSize);
}

absl::StatusOr<std::vector<std::string>> DecodeLibraries(std::string_view payload,
                                                         size_t most_bytes) {
  if (!HasSoundFooter(payload)) return Error("ERR DUMP payload version or checksum are wrong");
  payload.remove_suffix(kRdbVersionSize + kCrcSize);
  std::vector<std::string> codes;
  while (!payload.empty()) {
    if (payload.front() == kPrereleaseOpcode)
      return Error("ERR Pre-GA function format not supported");
    if (payload.front() != kLibraryOpcode) return Error("ERR given type is not a function");
    payload.remove_prefix(1);
    std::optional<std::string> code = TakeRdbString(payload, most_bytes);
    if (!code) return Error("ERR Failed loading library payload");
    most_bytes -= std::min(most_bytes, code->size());
    codes.push_back(*std::move(code));
  }
  return codes;
}

}  // namespace spillway
