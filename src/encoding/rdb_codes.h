#pragma once

#include <cstdint>

// The numbers of Redis's RDB format.

namespace spillway {

// The RDB version of Redis 7.0, which all later servers read too.
inline constexpr int kPlainRdbVersion = 10;
// Redis 7.2 adds consumers' active times. Valkey reads this version too.
inline constexpr int kActiveTimeRdbVersion = 11;
// Redis 7.4 adds TTLs for the fields of a hash.
inline constexpr int kFieldExpiryTimeRdbVersion = 12;
// Redis 8.6 adds a stream's idempotent ids.
inline constexpr int kIdempotenceRdbVersion = 13;
// Redis 8.8 adds pending entries that XNACK has released.
inline constexpr int kReleasedEntryRdbVersion = 14;
// Valkey 9 numbers its versions from 80, apart from those of Redis.
inline constexpr int kValkeyRdbVersion = 80;

// From type 22 and opcode 243 on, Redis and Valkey give the same numbers to different things.
constexpr bool IsValkeyRdbVersion(int version) { return version >= kValkeyRdbVersion; }

// New versions have only ever added types and opcodes, so a file of any version is read until an
// unknown code is met. A payload has no magic word, so its version must at least be one that Redis
// or Valkey has reached, or may reach soon.
constexpr bool IsLikelyRdbVersion(int version) {
  constexpr int kNewestOfRedis = 14;
  constexpr int kMargin = 10;
  const int newest = IsValkeyRdbVersion(version) ? kValkeyRdbVersion : kNewestOfRedis;
  return version >= 1 && version <= newest + kMargin;
}

enum class RdbType : uint8_t {
  kString = 0,
  kList = 1,
  kSet = 2,
  kSortedSetOfTexts = 3,
  kHash = 4,
  kSortedSet = 5,
  kPrereleaseModule = 6,
  kModule = 7,
  kZipmapHash = 9,
  kZiplistList = 10,
  kIntset = 11,
  kZiplistSortedSet = 12,
  kZiplistHash = 13,
  kListOfZiplists = 14,
  kStream1 = 15,
  kListpackHash = 16,
  kListpackSortedSet = 17,
  kListOfListpacks = 18,
  kStream2 = 19,
  kListpackSet = 20,
  kStream3 = 21,
  kPrereleaseTimedHash = 22,
  kValkeyTimedHash = 22,
  kPrereleaseTimedListpackHash = 23,
  kTimedHash = 24,
  kTimedListpackHash = 25,
  kStream4 = 26,
  kStream5 = 27,
};

// Types count up from zero and opcodes down from 255, so an unknown code below this is a type.
inline constexpr uint8_t kLowestRdbOpcode = 192;

// The codes of a file's other records, which stand where a key's type would.
enum class RdbOpcode : uint8_t {
  kKeyMetadata = 243,
  kValkeySlotImport = 243,
  kSlotInfo = 244,
  kLibrary = 245,
  kPrereleaseFunction = 246,
  kModuleData = 247,
  kIdleTime = 248,
  kFrequency = 249,
  kField = 250,
  kTableSizes = 251,
  kExpiryTime = 252,
  kExpiryTimeInSeconds = 253,
  kDatabase = 254,
  kEnd = 255,
};

// The first byte of a length or a string. One below 64 is a length by itself.
inline constexpr uint8_t kLengthOf14Bits = 0x40;
inline constexpr uint8_t kLengthOf32Bits = 0x80;
inline constexpr uint8_t kLengthOf64Bits = 0x81;
inline constexpr uint8_t kStringOf8Bits = 0xc0;
inline constexpr uint8_t kStringOf16Bits = 0xc1;
inline constexpr uint8_t kStringOf32Bits = 0xc2;
inline constexpr uint8_t kCompressedString = 0xc3;

// The flags of an entry in a stream's listpack.
inline constexpr int64_t kEntryDeleted = 1;
inline constexpr int64_t kEntryHasUsualNames = 2;

}  // namespace spillway
