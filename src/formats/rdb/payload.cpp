#include "formats/rdb/payload.h"

#include "formats/jones_crc.h"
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
    if (IsKnownRdbVersion(version) && reader.LittleEndian<uint64_t>() == crc) return version;
  }
  return Error("ERR DUMP payload version or checksum are wrong");
}

}  // namespace

ByteBuffer EncodeValuePayload(HotValue value) {
  ByteBuffer payload;
  RdbOutput out(payload);
  out.Byte(RdbOutput::TypeOf(value));
  out.Contents(value);
  AppendFooter(payload, RdbOutput::VersionFor(value));
  return payload;
}

absl::StatusOr<LoadedValue> DecodeValuePayload(std::string_view payload,
                                               const PackingLimits& limits, uint64_t most_growth) {
  ASSIGN_OR_RETURN(const int version, TakeFooter(payload));
  ByteReader reader(payload);
  RdbInput input(reader, version, most_growth);
  LoadedValue value;
  ReadRdbValue(input, RdbType{reader.Byte()}, limits, value);
  if (!reader.ok() || reader.left() != 0 || (value.object != nullptr && value.object->vacant()))
    return Error("ERR Bad data format");
  return value;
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
