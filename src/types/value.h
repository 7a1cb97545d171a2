#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "base/memory/cache_line.h"
#include "base/os/clock.h"
#include "base/status.h"
#include "types/journal.h"
#include "types/packing_limits.h"

namespace spillway {

struct TypeDescriptor;

// The id of a type, as data files store it. The six that are named here are always registered. An
// extension has an id of its own, up to kHighestType. See types/registry.h.
enum class Type : uint8_t {
  kString = 0,
  kList = 1,
  kSet = 2,
  kSortedSet = 3,
  kHash = 4,
  kStream = 5
};

inline constexpr Type kHighestType{254};

// What the TYPE command replies. The type must be registered.
std::string_view TypeName(Type type);

// For Value::Apply: an error unless the recorded operation `fits` the value, which is of this type.
inline absl::Status OperationFits(Type type, bool fits) {
  return fits ? absl::OkStatus() : Error("an operation does not fit the {}", TypeName(type));
}

// What every mutator of a value takes as its last argument.
struct EditContext {
  const PackingLimits& limits;
  Journal journal;
};

// A value that lives outside its key's entry: a collection or a long string. This is all that the
// engine knows of it. Each implementation also has a `static constexpr Type kType` and a default
// constructor that makes it empty.
class Value {
 public:
  virtual ~Value() = default;

  virtual Type type() const = 0;
  // Redis's name for the nearest of its encodings, for OBJECT ENCODING.
  virtual std::string_view encoding() const = 0;
  // Heap memory held, the object itself included. O(1): it is read around every change.
  virtual size_t bytes() const = 0;
  // Whether its key should cease to exist.
  virtual bool vacant() const = 0;

  virtual std::unique_ptr<Value> Clone() const = 0;

  // Records operations that build this value from an empty one.
  virtual void Describe(const Journal& journal) const = 0;
  // Repeats recorded operations. Ones that are malformed, or do not fit the value, are an error.
  // The result depends on neither the clock nor the limits in force when they were recorded.
  virtual absl::Status Apply(JournalReader operations, const PackingLimits& limits) = 0;

  // A hint that the part whose name has this KeyedHash will be looked up.
  virtual void PrefetchPart(uint64_t /*name_hash*/, PrefetchStep /*step*/) const {}

  // For values whose parts have expiry times of their own: the earliest, in O(1).
  virtual std::optional<Millis> earliest_part_expiry_time() const { return std::nullopt; }
  // The name of the part that has that expiry time.
  virtual std::string earliest_part_name() const { return {}; }
  // Whether anything would be left after ExpireParts.
  virtual bool HasPartsLeftAt(Millis /*now*/) const { return true; }
  // Removes up to `most` parts whose expiry time is before `now`, and returns how many.
  virtual size_t ExpireParts(Millis /*now*/, size_t /*most*/, const EditContext& /*context*/) {
    return 0;
  }

 protected:
  Value() = default;
  Value(const Value&) = default;
  Value& operator=(const Value&) = default;
};

// Casts a value to its class, which must be T.
template <typename T>
const T& As(const Value& value) {
  SPILLWAY_CHECK(value.type() == T::kType);
  return static_cast<const T&>(value);
}

}  // namespace spillway
