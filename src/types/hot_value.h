#pragma once

#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "base/memory/byte_buffer.h"
#include "base/os/clock.h"
#include "base/status.h"
#include "types/packing_limits.h"
#include "types/value.h"

namespace spillway {

// A view of a value in RAM, to be spilled or saved: `object`, or if that is null the string `text`.
struct HotValue {
  Type type() const { return object == nullptr ? Type::kString : object->type(); }
  // Serializes the value. A string is returned without a copy. For a collection, the operations
  // that build it are appended to `scratch`, and all of `scratch` is returned.
  std::string_view ToBytes(ByteBuffer& scratch) const;

  std::string_view text;
  const Value* object;
};

// A value read from a store, a file or a payload: `object`, or if that is null the string `text`.
struct LoadedValue {
  // The reverse of HotValue::ToBytes.
  static absl::StatusOr<LoadedValue> FromBytes(Type type, std::string_view bytes,
                                               const PackingLimits& limits);

  Type type() const { return view().type(); }
  HotValue view() const { return {text, object.get()}; }

  std::string text;
  std::unique_ptr<Value> object;
  std::optional<Millis> expiry_time;  // as stored; a cold key's entry in RAM may have a newer one
};

}  // namespace spillway
