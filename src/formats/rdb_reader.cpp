#include "formats/rdb_reader.h"

#include <charconv>
#include <optional>
#include <set>
#include <string>
#include <utility>

#include "base/memory/user_data.h"
#include "base/text/text.h"
#include "encoding/module_data.h"
#include "types/rdb_value.h"

namespace spillway {
namespace {

// Reads the records that follow a file's header, and the checksum after them.
class RdbFileReader {
 public:
  RdbFileReader(ByteReader& reader, int version, const PackingLimits& limits,
                ImportVisitor& visitor)
      : reader_(reader), input_(reader, version), limits_(limits), visitor_(visitor) {}

  absl::Status Read() {
    constexpr int kFirstVersionWithCrc = 5;
    for (auto code = RdbOpcode{reader_.Byte()}; code != RdbOpcode::kEnd && reader_.ok();
         code = RdbOpcode{reader_.Byte()}) {
      RETURN_IF_ERROR(ReadRecord(code));
    }
    if (input_.version() >= kFirstVersionWithCrc) {
      const uint64_t crc = reader_.Crc();
      const auto stated = reader_.LittleEndian<uint64_t>();  // zero under `rdbchecksum no`
      if (reader_.ok() && stated != 0 && stated != crc)
        input_.Require(visitor_.OnWrongChecksum(), "its checksum is wrong");
    }
    if (reader_.ok()) visitor_.OnOrigin(origin_);
    return reader_.status();
  }

 private:
  absl::Status ReadRecord(RdbOpcode code) {
    switch (code) {
      case RdbOpcode::kExpiryTime:
        value_.expiry_time = input_.Time();
        break;
      case RdbOpcode::kExpiryTimeInSeconds:
        value_.expiry_time = Millis{1000} * static_cast<int32_t>(reader_.LittleEndian<uint32_t>());
        break;
      case RdbOpcode::kDatabase:
        db_ = input_.Length();
        input_.Require(db_ <= INT32_MAX, "the number of a database is out of range");
        break;
      case RdbOpcode::kField:
        ReadField();
        break;
      case RdbOpcode::kLibrary:
        name_ = input_.String();
        return reader_.ok() ? visitor_.OnLibrary(name_) : reader_.status();
      case RdbOpcode::kPrereleaseFunction:
        reader_.Fail("it holds a function in the form of Redis 7.0's release candidates");
        break;
      case RdbOpcode::kModuleData:
        NoteSkipped("the auxiliary data of the module " + SkipModuleRecord(input_));
        break;
      case RdbOpcode::kKeyMetadata:
        if (IsValkeyRdbVersion(input_.version())) {
          SkipSlotImport();
        } else {
          ReadKeyMetadata();
        }
        break;
      case RdbOpcode::kSlotInfo:
        SkipLengths(3);
        break;
      case RdbOpcode::kTableSizes:
        SkipLengths(2);
        break;
      case RdbOpcode::kIdleTime:
        usage_.idle_seconds = input_.Length();
        break;
      case RdbOpcode::kFrequency:
        usage_.frequency = reader_.Byte();
        break;
      default:
        if (static_cast<uint8_t>(code) < kLowestRdbOpcode)
          return ReadKey(static_cast<RdbType>(code));
        reader_.Fail(fmt::format("it has a record of opcode {}, which is unknown (RDB version {})",
                                 static_cast<int>(code), input_.version()));
    }
    return absl::OkStatus();
  }

  void SkipLengths(int count) {
    while (count-- > 0) input_.Length();
  }

  // The last field that names a server wins. Spillway's own files have "redis-ver" for tools, then
  // "spillway-ver", and then the origin if their data has one.
  void ReadField() {
    name_ = input_.String();
    const std::string_view value = input_.String();
    if (name_ == "redis-ver") origin_ = TargetServer::Of(TargetServer::Product::kRedis, value);
    if (name_ == "valkey-ver") origin_ = TargetServer::Of(TargetServer::Product::kValkey, value);
    if (name_ == "spillway-ver") origin_.reset();
    if (name_ == kOriginName) origin_ = TargetServer::Parse(value);
    visitor_.OnField(name_, value);
  }

  void ReadKeyMetadata() {
    for (const KeyMetadata& metadata : SkipKeyMetadata(input_)) {
      if (metadata.optional) {
        NoteSkipped(fmt::format("the optional key metadata {} of a module", metadata.name));
      } else {
        needed_metadata_ = metadata.name;
      }
    }
  }

  // Skips Valkey's record of a slot import: the name of a job, and ranges of slots.
  void SkipSlotImport() {
    input_.String();
    for (uint64_t ranges = input_.Length(); ranges > 0 && input_.ok(); --ranges) SkipLengths(2);
    NoteSkipped("an unfinished import of cluster slots, whose keys may be here only in part");
  }

  void NoteSkipped(const std::string& what) {
    constexpr size_t kMostNoted = 100;
    if (reader_.ok() && skipped_.size() < kMostNoted && skipped_.insert(what).second)
      visitor_.OnSkipped(what);
  }

  std::string ShownName() const { return ShownUserData(name_); }

  absl::Status RefuseKey(std::string_view what) const {
    return absl::DataLossError(
        fmt::format("the key {} in database {} holds {}. On the server that wrote it, delete such "
                    "keys or copy their data into other types, and try again",
                    ShownName(), db_, what));
  }

  absl::Status ReadKey(RdbType type) {
    name_ = input_.String();
    RETURN_IF_ERROR(reader_.status());
    if (!needed_metadata_.empty()) return RefuseKey("a module's metadata, " + needed_metadata_);
    if (const absl::Status known = ReadRdbValue(input_, type, limits_, value_); !known.ok())
      return RefuseKey(Message(known));
    if (!reader_.ok()) [[unlikely]] {
      return absl::Status(reader_.status().code(),
                          fmt::format("{}, in the key {}", Message(reader_.status()), ShownName()));
    }
    visitor_.OnUsage(std::exchange(usage_, {}));
    // Old servers could leave an empty collection behind.
    if (value_.object == nullptr || !value_.object->vacant())
      RETURN_IF_ERROR(visitor_.OnKey(static_cast<int>(db_), name_, value_));
    value_.expiry_time.reset();
    return visitor_.OnProgress(reader_.offset(), reader_.size());
  }

  ByteReader& reader_;
  RdbInput input_;
  const PackingLimits& limits_;
  ImportVisitor& visitor_;
  uint64_t db_ = 0;
  std::string name_;
  LoadedValue value_;
  KeyUsage usage_;
  std::string needed_metadata_;  // the name of some that the next key cannot do without
  std::optional<TargetServer> origin_;
  std::set<std::string> skipped_;
};

}  // namespace

bool StartsAsRdb(std::string_view first_bytes) {
  return first_bytes.starts_with("REDIS") || first_bytes.starts_with("VALKEY");
}

absl::StatusOr<int> ReadRdbVersion(ByteReader& reader) {
  std::string_view header = reader.Take(9);
  RETURN_IF_ERROR(reader.status());
  if (!StartsAsRdb(header)) return absl::DataLossError("it is not an RDB file");
  header.remove_prefix(header.starts_with('R') ? 5 : 6);
  int version = 0;
  if (std::from_chars(header.begin(), header.end(), version).ptr == header.end() && version > 0)
    return version;
  return absl::DataLossError(fmt::format("it has {} in place of an RDB version", Quoted(header)));
}

absl::Status ReadRdb(ByteReader& reader, const PackingLimits& limits, ImportVisitor& visitor) {
  ASSIGN_OR_RETURN(const int version, ReadRdbVersion(reader));
  return RdbFileReader(reader, version, limits, visitor).Read();
}

}  // namespace spillway
