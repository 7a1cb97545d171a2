#include "encoding/payload.h"

#include "encoding/byte_reader.h"
#include "encoding/rdb_input.h"
#include "encoding/rdb_output.h"

namespace spillway {

void AppendPayloadFooter(ByteBuffer& payload, int rdb_version) {
  RdbOutput out(payload);
  out.LittleEndian(static_cast<uint16_t>(rdb_version));
  out.LittleEndian(JonesCrc(payload.view()));
}

absl::StatusOr<int> TakePayloadFooter(std::string_view& payload) {
  constexpr size_t kFooterSize = sizeof(uint16_t) + sizeof(uint64_t);
  if (payload.size() >= kFooterSize) {
    ByteReader reader(payload);
    payload = reader.Take(payload.size() - kFooterSize);
    const int version = reader.LittleEndian<uint16_t>();
    const uint64_t crc = reader.Crc();
    if (IsLikelyRdbVersion(version) && reader.LittleEndian<uint64_t>() == crc) return version;
  }
  return Error("ERR DUMP payload version or checksum are wrong");
}

ByteBuffer EncodeLibraryPayload(std::span<const std::string_view> codes) {
  ByteBuffer payload;
  for (const std::string_view code : codes) RdbOutput(payload).Library(code);
  AppendPayloadFooter(payload, kPlainRdbVersion);
  return payload;
}

absl::StatusOr<std::vector<std::string>> DecodeLibraryPayload(std::string_view payload,
                                                              uint64_t most_growth) {
  ASSIGN_OR_RETURN(const int version, TakePayloadFooter(payload));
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
