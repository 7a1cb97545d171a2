#include "types/stream/stream_codecs.h"

#include <algorithm>
#include <array>

#include "encoding/digest.h"
#include "encoding/packed_codes.h"
#include "encoding/rdb_input.h"
#include "types/stream/stream.h"

namespace spillway {
namespace {

constexpr std::array kRdbTypesOfStream = {RdbType::kStream1, RdbType::kStream2, RdbType::kStream3,
                                          RdbType::kStream4, RdbType::kStream5};

// As in Redis, a stream's consumer groups are not part of its digest.
void DigestStream(DataDigest& digest, const Value& stream) {
  digest.MixNumber(6);
  As<Stream>(stream).entries().VisitForward({}, [&](const StreamEntry& entry) {
    digest.Mix(fmt::format("{}.{}", entry.id().millis, entry.id().sequence));
    entry.ForEachField([&](std::string_view name, std::string_view value) {
      digest.Mix(name);
      digest.Mix(value);
    });
    return true;
  });
}

}  // namespace

constinit const TypeDescriptor kStreamType = {
    .id = Stream::kType,
    .name = "stream",
    .make_empty = MakeEmpty<Stream>,
    .rdb = {.types = kRdbTypesOfStream,
            .read = ReadRdbStream,
            .encoding = RdbEncodingOfStream,
            .write = WriteRdbStream,
            .depends_on_target = [](const Value&) { return true; }},
    .replication = {.edit = ReplicateStreamEdit, .put = ReplicateWholeStream},
    .digest = DigestStream,
};

bool HasLongStreamBlock(std::string_view payload) {
  ByteReader reader(payload);
  RdbInput input(reader, kPlainRdbVersion);
  if (std::ranges::count(kRdbTypesOfStream, RdbType{reader.Byte()}) == 0) return false;
  for (uint64_t blocks = input.Length(); blocks > 0 && input.ok(); --blocks) {
    input.SkipString();  // the id of its first entry
    if (input.SkipString() > listpack::kSmallestWithTwoBackLinks) return true;
  }
  return false;
}

}  // namespace spillway
