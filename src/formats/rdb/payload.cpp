#include "formats/rdb/payload.h"

#include <algorithm>

#include "formats/byte_reader.h"
#include "formats/rdb/module_data.h"
#include "formats/rdb/rdb_output.h"
#include "formats/rdb/value_reader.h"

namespace spillway {
namespace {

constexpr size_t kFooterSize = sizeof(uint16_t) + sizeof(uint64_t);

void AppendFooter(ByteBuffer& payload, int version) {
  RdbOutput out(payload);
  out.LittleEndian(static_cast<uint16_t>(version));
  out.LittleEndian(JonesCrc(payload.view()));
}

// Returns the version.
absl::StatusOr<int> TakeFooter(std::string_view& payload) {
  if (payload.size() >= kFooterSize) {
    ByteReader reader(payload);
    payload = reader.Take(payload.size() - kFooterSize);
    const int version = reader.LittleEndian<uint16_t>();
    const uint64_t crc = reader.Crc();
    if (IsLikelyRdbVersion(version) && reader.LittleEndian<uint64_t>() == crc) return version;
  }
  return Error("ERR DUMP payload version or checksum are wrong");
}

// The oldest server that writes this RDB version and pads back links.
TargetServer PaddingWriterOf(int version) {
  using enum TargetServer::Product;
  if (IsValkeyRdbVersion(version)) return {kValkey, {9, 0}};
  if (version > kFieldExpiryTimeRdbVersion) return {kRedis, {8, 6}};
  return {kRedis, {7, 2 * std::max(version - kPlainRdbVersion, 0)}};
}

}  // namespace

ByteBuffer EncodeValuePayload(HotValue value, TargetServer target) {
  ByteBuffer payload;
  RdbOutput out(payload, {target});
  out.Byte(out.TypeOf(value));
  out.Contents(value);
  AppendFooter(payload, out.VersionFor(value));
  return payload;
}

absl::StatusOr<LoadedValue> DecodeValuePayload(std::string_view payload,
                                               const PackingLimits& limits, uint64_t most_growth,
                                               std::optional<TargetServer>* origin) {
  ASSIGN_OR_RETURN(const int version, TakeFooter(payload));
  ByteReader reader(payload);
  RdbInput input(reader, version, most_growth);
  LoadedValue value;
  uint8_t code = reader.Byte();
  if (RdbOpcode{code} == RdbOpcode::kKeyMetadata && !IsValkeyRdbVersion(version)) {
    input.Require(std::ranges::all_of(SkipKeyMetadata(input), &KeyMetadata::optional),
                  "the key needs a module");
    code = reader.Byte();
  }
  const bool known = ReadRdbValue(input, RdbType{code}, limits, value);
  if (!known || !reader.ok() || reader.left() != 0 ||
      (value.object != nullptr && value.object->vacant())) {
    return Error("ERR Bad data format");
  }
  if (origin != nullptr && input.saw_padded_link()) *origin = PaddingWriterOf(version);
  return value;
}

bool HasLongStreamBlock(std::string_view payload) {
  ByteReader reader(payload);
  RdbInput input(reader, kPlainRdbVersion);
  if (!IsStreamType(RdbType{reader.Byte()})) return false;
  for (uint64_t blocks = input.Length(); blocks > 0 && input.ok(); --blocks) {
    input.SkipString();  // the id of its first entry
    if (input.SkipString() > listpack::kSmallestWithTwoBackLinks) return true;
  }
  return false;
}

ByteBuffer EncodeLibraryPayload(std::span<const std::string_view> codes) {
  ByteBuffer payload;
  for (const std::string_view code : codes) RdbOutput(payload).Library(code);
  AppendFooter(payload, kPlainRdbVersion);
  return payload;
}

absl::StatusOr<std::vector<std::string>> DecodeLibraryPayload(std::string_view payload,
                                                              uint64_t most_growth) {
  ASSIGN_OR_RETURN(const int version, TakeFooter(payload));
  ByteReader reader(payload);
  RdbInput input(reader, version, most_growth);
  std::vector<std::string> codes;
  while (reader.left() != 0) {
    const auto code = RdbOpcode{reader.Byte()};
    if (code == RdbOpcode::kPrereleaseFunction)
      return Error("ERR Pre-GA function format not supported");
    if (code != RdbOpcode::kLibrary) return Error("ERR given type is not a function");
    input.NoteGrowth(sizeof(std::string));
    codes.emplace_back(input.String());
    if (!reader.ok()) return Error("ERR Failed loading library payload");
  }
  return codes;
}

}  // namespace spillway
