#include "types/hash/packed_fields.h"

#include <algorithm>
#include <cstdint>
#include <utility>

#include "base/status.h"
#include "base/text/numbers.h"
#include "types/sampling.h"

namespace spillway {

template <bool kTimed>
std::optional<Field> PackedFields<kTimed>::Find(std::string_view name) const {
  const std::optional<Position> field = items_.Find(name, kStride);
  if (!field) return std::nullopt;
  return Field(items_.At(items_.Next(*field)), ExpiryTimeAt(*field));
}

template <bool kTimed>
void PackedFields<kTimed>::ForEach(FieldVisitor visit) const {
  for (Position at = PackedList::kFirst; at != items_.past_last(); at = NextField(at)) {
    VisitAt(at, visit);
  }
}

template <bool kTimed>
void PackedFields<kTimed>::Sample(const Sampling& sampling, FieldVisitor visit) const {
  SamplePacked(items_, kStride, sampling, [&](Position field) { VisitAt(field, visit); });
}

template <bool kTimed>
std::optional<Millis> PackedFields<kTimed>::earliest_expiry_time() const {
  return items_.empty() ? std::nullopt : ExpiryTimeAt(PackedList::kFirst);
}

template <bool kTimed>
std::string PackedFields<kTimed>::earliest_name() const {
  return std::string(items_.At(PackedList::kFirst).view());
}

template <bool kTimed>
bool PackedFields<kTimed>::Admits(std::string_view name, std::string_view value,
                                  const PackingLimits& limits) const {
  const size_t longer = std::max(name.size(), value.size());
  // The margin leaves room to give every field an expiry time.
  return std::cmp_less_equal(longer, limits.hash_max_listpack_value.get()) &&
         items_.item_bytes() + name.size() + value.size() < PackedList::kMaxItemBytes / 4 &&
         (std::cmp_less(size(), limits.hash_max_listpack_entries.get()) ||
          items_.Find(name, kStride));
}

template <bool kTimed>
bool PackedFields<kTimed>::Put(std::string_view name, std::string_view value,
                               OldExpiryTime old_expiry_time) {
  const std::optional<Position> field = items_.Find(name, kStride);
  if (!field) {
    Insert(name, value, std::nullopt);
  } else if (old_expiry_time == OldExpiryTime::kDrop && ExpiryTimeAt(*field)) {
    items_.Erase(*field, kStride);
    Insert(name, value, std::nullopt);
  } else {
    items_.Replace(items_.Next(*field), value);
  }
  return !field;
}

template <bool kTimed>
bool PackedFields<kTimed>::Remove(std::string_view name) {
  const std::optional<Position> field = items_.Find(name, kStride);
  if (field) items_.Erase(*field, kStride);
  return field.has_value();
}

template <bool kTimed>
void PackedFields<kTimed>::Schedule(std::string_view name, std::optional<Millis> expiry_time)
  requires kTimed
{
  const std::optional<Position> field = items_.Find(name, kStride);
  SPILLWAY_CHECK(field);
  const std::string value(items_.At(items_.Next(*field)).view());
  items_.Erase(*field, kStride);
  Insert(name, value, expiry_time);
}

template <bool kTimed>
void PackedFields<kTimed>::CheckInvariants() const {
  items_.CheckInvariants();
  SPILLWAY_CHECK(items_.size() % kStride == 0);
  Millis previous = 0;
  for (Position at = PackedList::kFirst; at != items_.past_last(); at = NextField(at)) {
    SPILLWAY_CHECK(items_.Find(items_.At(at).view(), kStride) == at);
    const Millis expiry_time = ExpiryTimeAt(at).value_or(INT64_MAX);
    SPILLWAY_CHECK(std::exchange(previous, expiry_time) <= expiry_time);
  }
}

template <bool kTimed>
std::optional<Millis> PackedFields<kTimed>::ExpiryTimeAt(Position field) const {
  if (!kTimed) return std::nullopt;
  const std::optional<Millis> expiry_time = items_.IntegerAt(items_.Skip(field, 2));
  return expiry_time == 0 ? std::nullopt : expiry_time;
}

template <bool kTimed>
void PackedFields<kTimed>::VisitAt(Position field, FieldVisitor visit) const {
  visit(items_.At(field).view(), items_.At(items_.Next(field)).view());
}

template <bool kTimed>
void PackedFields<kTimed>::Insert(std::string_view name, std::string_view value,
                                  std::optional<Millis> expiry_time) {
  Position at = items_.past_last();
  if (expiry_time) {
    at = PackedList::kFirst;
    while (at != items_.past_last() && ExpiryTimeAt(at).value_or(INT64_MAX) < *expiry_time) {
      at = NextField(at);
    }
  }
  items_.Insert(at, name, value);
  if (kTimed) items_.Insert(items_.Skip(at, 2), NumberText(expiry_time.value_or(0)).view());
}

template class PackedFields<false>;
template class PackedFields<true>;

}  // namespace spillway
