#include "formats/rdb/rdb_output.h"

#include <utility>

#include "base/numbers.h"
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

void WriteRdbHash(RdbOutput& out, const Hash& hash) {
  const std::optional<Millis> earliest = hash.earliest_part_deadline();
  if (earliest) out.LittleEndian(*earliest);
  out.Length(hash.size());
  hash.ForEach([&](std::string_view name, std::string_view value) {
    if (earliest) {
      // Counted from one at the earliest, so that zero can stand for none.
      const std::optional<Millis> deadline = hash.DeadlineOf(name);
      out.Length(deadline ? *deadline - *earliest + 1 : 0);
    }
    out.String(name);
    out.String(value);
  });
}

}  // namespace

int RdbOutput::VersionFor(HotValue value) {
  return TypeOf(value) == RdbType::kTimedHash ? kFieldDeadlineRdbVersion : kPlainRdbVersion;
}

RdbType RdbOutput::TypeOf(HotValue value) {
  switch (value.object == nullptr ? Type::kString : value.object->type()) {
    case Type::kList:
      return RdbType::kList;
    case Type::kSet:
      return RdbType::kSet;
    case Type::kSortedSet:
      return RdbType::kSortedSet;
    case Type::kHash:
      return value.object->earliest_part_deadline() ? RdbType::kTimedHash : RdbType::kHash;
    case Type::kStream:
      return RdbType::kStream2;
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

void RdbOutput::Key(std::string_view name, std::optional<Millis> deadline, HotValue value) {
  if (deadline) {
    Byte(RdbOpcode::kDeadline);
    LittleEndian(*deadline);
  }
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
  Length(text.size());
  do {
    const std::string_view chunk = text.substr(0, kChunkSize);
    out_.Append(chunk);
    text.remove_prefix(chunk.size());
    EmptyIfFull();
  } while (!text.empty());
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
