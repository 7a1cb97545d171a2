#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>

#include "containers/packed_list.h"
#include "types/hash/field.h"
#include "types/packing_limits.h"
#include "types/sampling.h"

namespace spillway {

// The small form of a Hash: names and values in the order of their arrival. Once any field has had
// an expiry time the hash takes the timed form: each field has a third item, its expiry time or 0,
// and fields are in the order of their expiry times, those with none last. It has the same
// operations as FieldTable.
template <bool kTimed>
class PackedFields {
 public:
  std::string_view encoding() const { return kTimed ? "listpackex" : "listpack"; }
  size_t size() const { return items_.size() / kStride; }
  size_t bytes() const { return items_.bytes(); }

  std::optional<Field> Find(std::string_view name) const;
  void ForEach(FieldVisitor visit) const;
  void Sample(const Sampling& sampling, FieldVisitor visit) const;

  std::optional<Millis> earliest_expiry_time() const;
  // The name of the field that expires first. Some field must have a TTL.
  std::string earliest_name() const;

  // Whether this field fits within the packing limits. Put requires that.
  bool Admits(std::string_view name, std::string_view value, const PackingLimits& limits) const;
  // Returns whether the field is new.
  bool Put(std::string_view name, std::string_view value, OldExpiryTime old_expiry_time);
  // The field must be new. Only the timed form keeps an expiry time.
  void Insert(std::string_view name, std::string_view value,
              std::optional<Millis> expiry_time = {});
  bool Remove(std::string_view name);
  // The field must be present, and an expiry time positive.
  void Schedule(std::string_view name, std::optional<Millis> expiry_time)
    requires kTimed;

  void CheckInvariants() const;

 private:
  using Position = PackedList::Position;

  static constexpr size_t kStride = kTimed ? 3 : 2;

  Position NextField(Position field) const { return items_.Skip(field, kStride); }
  std::optional<Millis> ExpiryTimeAt(Position field) const;
  void VisitAt(Position field, FieldVisitor visit) const;

  PackedList items_;
};

using PlainFields = PackedFields<false>;
using TimedFields = PackedFields<true>;

}  // namespace spillway
