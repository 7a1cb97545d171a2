// Values in RDB files and DUMP payloads, through the RdbCodec of their type.

#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "base/memory/byte_buffer.h"
#include "base/status.h"
#include "encoding/target_server.h"
#include "types/hot_value.h"
#include "types/registry.h"

namespace spillway {

// Its `rdb_version` may be newer than an old target can load.
RdbEncoding RdbEncodingOf(HotValue value, const TargetServer& target);
// Whether the value's bytes depend on the target server, so that it is worth finding that out.
bool RdbDependsOnTarget(HotValue value);

// Writes what follows the RDB type and, in a file, the key. `encoding` is RdbEncodingOf's.
void WriteRdbValue(RdbOutput& out, RdbEncoding encoding, HotValue value);

// Reads a value of this RDB type into `value`, and leaves its expiry time alone. A collection may
// turn out empty. Damage fails `input`. An error means that no registered type reads the value, and
// its message names what the value is, such as "a module's data, of the type ReJSON-RL".
absl::Status ReadRdbValue(RdbInput& input, RdbType type, const PackingLimits& limits,
                          LoadedValue& value);

// What DUMP replies.
ByteBuffer EncodeValuePayload(HotValue value, TargetServer target = {});
// What RESTORE reads. `most_growth` limits the bytes that decompression may add. It sets `origin`
// if the payload shows that its writer pads the back links of listpacks.
absl::StatusOr<LoadedValue> DecodeValuePayload(std::string_view payload,
                                               const PackingLimits& limits, uint64_t most_growth,
                                               std::optional<TargetServer>* origin = nullptr);

// Writes a RESTORE that replaces `key` with the value that `operations` build.
void WriteRestore(CommandWriter& out, Type type, std::string_view key, std::string_view operations);

// WriteRestore, as a ReplicationCodec::put.
template <typename T>
void WriteAsRestore(CommandWriter& out, std::string_view key, std::string_view operations) {
  WriteRestore(out, T::kType, key, operations);
}

}  // namespace spillway
