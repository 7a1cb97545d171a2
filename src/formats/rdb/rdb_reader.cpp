#include "formats/rdb/rdb_reader.h"

#include <charconv>
#include <string>

#include "base/text.h"
#include "formats/rdb/value_reader.h"

namespace spillway {
namespace {

// A name and then the version, in nine bytes together.
absl::StatusOr<int> ReadRdbVersion(ByteReader& reader) {
  std::string_view header = reader.Take(9);
  RETURN_IF_ERROR(reader.status());
  if (!StartsAsRdb(header)) return absl::DataLossError("it is not an RDB file");
  header.remove_prefix(header.starts_with('R') ? 5 : 6);
  int version = 0;
  if (std::from_chars(header.begin(), header.end(), version).ptr == header.end() &&
      IsKnownRdbVersion(version)) {
    return version;
  }
  return Error("it has RDB version {}, which is unknown",
               version > 0 ? std::to_string(version) : Quoted(header));
}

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
      input_.Require(stated == 0 || stated == crc, "its checksum is wrong");
    }
    return reader_.status();
  }

 private:
  absl::Status ReadRecord(RdbOpcode code) {
    switch (code) {
      case RdbOpcode::kDeadline:
        value_.deadline = input_.Time();
        break;
      case RdbOpcode::kDeadlineInSeconds:
        value_.deadline = Millis{1000} * static_cast<int32_t>(reader_.LittleEndian<uint32_t>());
        break;
      case RdbOpcode::kDatabase:
        db_ = input_.Length();
        input_.Require(db_ <= INT32_MAX, "the number of a database is out of range");
        break;
      case RdbOpcode::kField:
        name_ = input_.String();
        visitor_.OnField(name_, input_.String());
        break;
      case RdbOpcode::kLibrary:
        name_ = input_.String();
        return reader_.ok() ? visitor_.OnLibrary(name_) : reader_.status();
      case RdbOpcode::kPrereleaseFunction:
        reader_.Fail("it holds a function in the form of Redis 7.0's release candidates");
        break;
      case RdbOpcode::kModuleData:
        RefuseModuleData(input_);
        break;
      case RdbOpcode::kSlotInfo:
        SkipLengths(3);
        break;
      case RdbOpcode::kTableSizes:
        SkipLengths(2);
        break;
      case RdbOpcode::kIdleTime:
        SkipLengths(1);
        break;
      case RdbOpcode::kFrequency:
        reader_.Byte();
        break;
      default:
        return ReadKey(static_cast<RdbType>(code));
    }
    return absl::OkStatus();
  }

  void SkipLengths(int count) {
    while (count-- > 0) input_.Length();
  }

  absl::Status ReadKey(RdbType type) {
    constexpr size_t kLongestShown = 100;
    // What follows an unknown code need not be a key.
    name_ = type <= RdbType::kTimedListpackHash ? input_.String() : "";
    ReadRdbValue(input_, type, limits_, value_);
    if (!reader_.ok()) [[unlikely]] {
      if (name_.empty()) return reader_.status();
      return absl::Status(reader_.status().code(),
                          fmt::format("{}, in the key {}", Message(reader_.status()),
                                      Quoted(name_.substr(0, kLongestShown))));
    }
    // Old servers could leave an empty collection behind.
    if (value_.object == nullptr || !value_.object->vacant())
      RETURN_IF_ERROR(visitor_.OnKey(static_cast<int>(db_), name_, value_));
    value_.deadline.reset();
    return visitor_.OnProgress(reader_.offset(), reader_.size());
  }

  ByteReader& reader_;
  RdbInput input_;
  const PackingLimits& limits_;
  ImportVisitor& visitor_;
  uint64_t db_ = 0;
  std::string name_;
  LoadedValue value_;
};

}  // namespace

bool StartsAsRdb(std::string_view first_bytes) {
  return first_bytes.starts_with("REDIS") || first_bytes.starts_with("VALKEY");
}

absl::Status ReadRdb(ByteReader& reader, const PackingLimits& limits, ImportVisitor& visitor) {
  ASSIGN_OR_RETURN(const int version, ReadRdbVersion(reader));
  return RdbFileReader(reader, version, limits, visitor).Read();
}

}  // namespace spillway
