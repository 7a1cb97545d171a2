#include "formats/rdb/rdb_output.h"

#include <algorithm>
#include <optional>
#include <utility>

#include <absl/container/fixed_array.h>

extern "C" {
#include <lzf.h>
}

#include "base/text/numbers.h"
#include "formats/rdb/stream_writer.h"
#include "types/hash/hash.h"
#include "types/list/list.h"
#include "types/long_string.h"
#include "types/set/set.h"
#include "types/sorted_set/sorted_set.h"
#include "types/stream/stream.h"

namespace spillway {
namespace {

template <typename Collection>
void WriteRdbStrings(RdbOutput& out, const Collection& strings) {
  out.Length(strings.size());
  strings.ForEach([&](std::string_view text) { out.String(text); });
}

// From the top down, the order in which Redis builds a skip list quickest.
void WriteRdbSortedSet(RdbOutput& out, const SortedSet& set) {
  out.Length(set.size());
  set.ForEach({0, set.size()}, SortOrder::kDescending, [&](std::string_view member, double score) {
    out.String(member);
    out.LittleEndian(score);
  });
}

void WriteValkeyTimedHash(RdbOutput& out, const Hash& hash) {
  out.Length(hash.size());
  hash.ForEach([&](std::string_view name, std::string_view value) {
    out.String(name);
    out.String(value);
    out.LittleEndian(hash.ExpiryTimeOf(name).value_or(-1));
  });
}

void WriteRdbHash(RdbOutput& out, const Hash& hash) {
  const std::optional<Millis> earliest = hash.earliest_part_expiry_time();
  if (earliest && out.target().is_valkey()) return WriteValkeyTimedHash(out, hash);
  if (earliest) out.LittleEndian(*earliest);
  out.Length(hash.size());
  hash.ForEach([&](std::string_view name, std::string_view value) {
    if (earliest) {
      // Counted from one at the earliest, so that zero can stand for none.
      const std::optional<Millis> expiry_time = hash.ExpiryTimeOf(name);
      out.Length(expiry_time ? *expiry_time - *earliest + 1 : 0);
    }
    out.String(name);
    out.String(value);
  });
}

}  // namespace

bool RdbOutput::DependsOnTarget(HotValue value) {
  return value.type() == Type::kStream ||
         (value.object != nullptr && value.object->earliest_part_expiry_time());
}

int RdbOutput::VersionFor(HotValue value) const {
  switch (TypeOf(value)) {
    case RdbType::kTimedHash:
      return kFieldExpiryTimeRdbVersion;
    case RdbType::kValkeyTimedHash:
      return kValkeyRdbVersion;
    case RdbType::kStream3:
      return kActiveTimeRdbVersion;
    case RdbType::kStream4:
      return kIdempotenceRdbVersion;
    case RdbType::kStream5:
      return kReleasedEntryRdbVersion;
    default:
      return kPlainRdbVersion;
  }
}

std::string RdbOutput::Header(int version) {
  return IsValkeyRdbVersion(version) ? fmt::format("VALKEY{:03}", version)
                                     : fmt::format("REDIS{:04}", version);
}

RdbType RdbOutput::TypeOf(HotValue value) const {
  switch (value.object == nullptr ? Type::kString : value.object->type()) {
    case Type::kList:
      return RdbType::kList;
    case Type::kSet:
      return RdbType::kSet;
    case Type::kSortedSet:
      return RdbType::kSortedSet;
    case Type::kHash:
      if (!value.object->earliest_part_expiry_time()) return RdbType::kHash;
      return target().is_valkey() ? RdbType::kValkeyTimedHash : RdbType::kTimedHash;
    case Type::kStream:
      return RdbTypeOfStream(static_cast<const Stream&>(*value.object), target());
    case Type::kString:
      break;
  }
  return RdbType::kString;
}

void RdbOutput::Field(std::string_view name, std::string_view value) {
  Byte(RdbOpcode::kField);
  String(name);
  String(value);
}

void RdbOutput::Library(std::string_view code) {
  Byte(RdbOpcode::kLibrary);
  String(code);
}

void RdbOutput::Database(int db) {
  Byte(RdbOpcode::kDatabase);
  Length(db);
}

void RdbOutput::ExpiryTime(Millis time) {
  Byte(RdbOpcode::kExpiryTime);
  LittleEndian(time);
}

void RdbOutput::Usage(KeyUsage usage) {
  if (usage.idle_seconds) {
    Byte(RdbOpcode::kIdleTime);
    Length(*usage.idle_seconds);
  }
  if (usage.frequency) {
    Byte(RdbOpcode::kFrequency);
    Byte(*usage.frequency);
  }
}

void RdbOutput::Key(std::string_view name, HotValue value) {
  Byte(TypeOf(value));
  String(name);
  Contents(value);
}

void RdbOutput::Contents(HotValue value) {
  if (value.object == nullptr) return String(value.text);
  const Value& object = *value.object;
  switch (object.type()) {
    case Type::kString:
      return String(static_cast<const LongString&>(object).view());
    case Type::kList:
      return WriteRdbStrings(*this, static_cast<const List&>(object));
    case Type::kSet:
      return WriteRdbStrings(*this, static_cast<const Set&>(object));
    case Type::kSortedSet:
      return WriteRdbSortedSet(*this, static_cast<const SortedSet&>(object));
    case Type::kHash:
      return WriteRdbHash(*this, static_cast<const Hash&>(object));
    case Type::kStream:
      return WriteRdbStream(*this, static_cast<const Stream&>(object));
  }
}

void RdbOutput::BigEndian(uint64_t number, int size) {
  while (size-- > 0) Byte(number >> 8 * size);
  EmptyIfFull();
}

void RdbOutput::Length(uint64_t length) {
  if (length < kLengthOf14Bits) return Byte(length);
  if (length < 1 << 14) return BigEndian(length | kLengthOf14Bits << 8, 2);
  const bool narrow = length <= UINT32_MAX;
  Byte(narrow ? kLengthOf32Bits : kLengthOf64Bits);
  BigEndian(length, narrow ? 4 : 8);
}

void RdbOutput::String(std::string_view text) {
  if (TryInteger(text)) return EmptyIfFull();
  if (style_.compresses && TryCompressed(text)) return;
  Length(text.size());
  Raw(text);
}

void RdbOutput::Raw(std::string_view bytes) {
  do {
    const std::string_view chunk = bytes.substr(0, kChunkSize);
    out_.Append(chunk);
    bytes.remove_prefix(chunk.size());
    EmptyIfFull();
  } while (!bytes.empty());
}

bool RdbOutput::TryCompressed(std::string_view text) {
  constexpr size_t kShortestText = 21;
  constexpr size_t kLeastSaved = 4;  // the mark and the second length take some
  // The result's length comes first, so all of it is held in memory, outside `maxmemory`.
  constexpr size_t kLargestResult = size_t{16} << 20;
  if (text.size() < kShortestText || text.size() > UINT32_MAX) return false;
  absl::FixedArray<char, 1024> packed(std::min(text.size() - kLeastSaved, kLargestResult));
  const unsigned size = lzf_compress(text.data(), static_cast<unsigned>(text.size()), packed.data(),
                                     static_cast<unsigned>(packed.size()));
  if (size == 0) return false;
  Byte(kCompressedString);
  Length(size);
  Length(text.size());
  Raw({packed.data(), size});
  return true;
}

bool RdbOutput::TryInteger(std::string_view text) {
  constexpr size_t kLongestText = sizeof "-2147483648" - 1;
  const std::optional<int64_t> number =
      text.size() <= kLongestText ? ParseInteger(text) : std::nullopt;
  if (!number || !std::in_range<int32_t>(*number)) return false;
  if (std::in_range<int8_t>(*number)) {
    Byte(kStringOf8Bits);
    Byte(*number);
  } else if (std::in_range<int16_t>(*number)) {
    Byte(kStringOf16Bits);
    LittleEndian(static_cast<int16_t>(*number));
  } else {
    Byte(kStringOf32Bits);
    LittleEndian(static_cast<int32_t>(*number));
  }
  return true;
}

}  // namespace spillway
