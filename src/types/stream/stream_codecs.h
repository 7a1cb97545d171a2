// The functions that the descriptor of streams names. types/registry.h describes each one's duty.

#pragma once

#include <memory>
#include <string_view>

#include "types/registry.h"

namespace spillway {

std::unique_ptr<Value> ReadRdbStream(RdbInput& input, RdbEncoding encoding,
                                     const PackingLimits& limits);

// Picks the oldest encoding that holds all of the stream, but never one that a stated target cannot
// load. Such a target gets no idempotent ids, and released entries become pending for the consumer
// "". Consumers' active times are written only if the target is known to take them: they are not
// worth a file that Redis 7.0 refuses.
RdbEncoding RdbEncodingOfStream(const Value& value, const TargetServer& target);

void WriteRdbStream(RdbOutput& out, const Value& value);

void ReplicateStreamEdit(CommandWriter& out, std::string_view key, std::string_view operations);
void ReplicateWholeStream(CommandWriter& out, std::string_view key, std::string_view operations);

// Whether a DUMP payload holds a stream with a listpack so long that its bytes may tell which
// server wrote it. It decodes nothing.
bool HasLongStreamBlock(std::string_view payload);

}  // namespace spillway
