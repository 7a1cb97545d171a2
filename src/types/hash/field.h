#pragma once

#include <optional>
#include <string_view>
#include <variant>

#include <absl/functional/function_ref.h>

#include "base/os/clock.h"
#include "containers/packed_item.h"

// The types that the encodings of a Hash share.

namespace spillway {

// The views are valid only during the call, which must not change the hash.
using FieldVisitor = absl::FunctionRef<void(std::string_view name, std::string_view value)>;

// A field that a lookup found.
class Field {
 public:
  Field(std::string_view value, std::optional<Millis> expiry_time)
      : value_(value), expiry_time_(expiry_time) {}
  Field(const PackedItem& value, std::optional<Millis> expiry_time)
      : value_(value), expiry_time_(expiry_time) {}

  // Valid while this object lives and the hash is unchanged.
  std::string_view value() const {
    const auto* packed = std::get_if<PackedItem>(&value_);
    return packed != nullptr ? packed->view() : std::get<std::string_view>(value_);
  }
  std::optional<Millis> expiry_time() const { return expiry_time_; }

 private:
  std::variant<std::string_view, PackedItem> value_;
  std::optional<Millis> expiry_time_;
};

// What becomes of a field's expiry time when its value is replaced.
enum class OldExpiryTime : bool { kDrop, kKeep };

}  // namespace spillway
