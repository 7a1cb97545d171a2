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

// A value on its way out of RAM: `object`, or if that is null the string `text`.
struct HotValue {
  Type type() const { return object == nullptr ? Type::kString : object->type(); }
  // A string as it is, without a copy. For a collection it appends the operations that build it to
  // `scratch`, and returns all of that.
  std::string_view ToBytes(ByteBuffer& scratch) const;

  std::string_view text;
  const Value* object;
};

// A value on its way in, in the same two forms.
struct LoadedValue {
  // The reverse of HotValue::ToBytes.
  static absl::StatusOr<LoadedValue> FromBytes(Type type, std::string_view bytes,
                                               const PackingLimits& limits);

  Type type() const { return view().type(); }
  HotValue view() const { return {text, object.get()}; }

  std::string text;
  std::unique_ptr<Value> object;
  std::optional<Millis> expiry_time;  // as stored; that of a cold key is in RAM, and may be newer
};

}  // namespace spillway
