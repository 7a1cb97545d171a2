#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <optional>
#include <string_view>

#include "base/memory/slot_pool.h"
#include "base/status.h"
#include "containers/lru_list.h"
#include "engine/memory/use_mark.h"
#include "engine/tiers/cold_store.h"
#include "types/long_string.h"
#include "types/value.h"

namespace spillway {

// An entry can have two timers: its key's expiry time, and the earliest expiry time among its
// value's parts, such as hash fields.
enum class TimerKind : uint8_t { kKey, kParts };

// The part of a timer that is stored in the entry. The exact time is in the expiry heap, which a
// lookup need not touch until the rough time has passed.
struct Timer {
  static uint32_t Rough(Millis time) {
    return static_cast<uint32_t>(std::clamp<Millis>(time >> 10, 0, UINT32_MAX));
  }

  uint32_t heap_position;
  uint32_t rough_expiry_time;
};

// Which fields an entry has, and their sizes.
struct EntryShape {
  static constexpr size_t kHeaderSize = 16;
  // A key this long is kept on the heap, and the entry holds a view of it.
  static constexpr size_t kLongKey = 255;
  static constexpr int kTextSizeBits = 10;

  bool has_timer(TimerKind kind) const { return kind == TimerKind::kKey ? key_timer : part_timer; }
  size_t timer_offset(TimerKind kind) const {
    return kHeaderSize + (kind == TimerKind::kParts && key_timer ? sizeof(Timer) : 0);
  }
  size_t object_offset() const {
    return kHeaderSize + sizeof(Timer) * (size_t{key_timer} + part_timer);
  }
  size_t key_offset() const { return object_offset() + (has_object ? sizeof(Value*) : 0); }
  size_t key_field_size() const {
    return key_size == kLongKey ? sizeof(std::string_view) : key_size;
  }
  size_t text_offset() const { return key_offset() + key_field_size(); }
  size_t copy_offset() const { return text_offset() + text_size(); }
  size_t size() const { return copy_offset() + (copy_field ? sizeof(ColdHandle) : 0); }

  bool is_string() const { return !other_type; }
  Type type() const { return other_type ? static_cast<Type>(size_or_type) : Type::kString; }
  // The size of the short string that the entry holds, or zero if it holds none.
  size_t text_size() const { return other_type ? 0 : size_or_type; }
  // Only for a shape that holds no text.
  void set_type(Type type) {
    other_type = type != Type::kString;
    size_or_type = static_cast<uint8_t>(type);
  }
  // Only for a string.
  void set_text_size(size_t size) { size_or_type = size & ((size_t{1} << kTextSizeBits) - 1); }

  // The longest string that stays in the entry, with room left to add an expiry time.
  size_t max_text_size() const {
    return SlotPool::kMaxSlotSize - kHeaderSize - sizeof(Timer) - key_field_size();
  }

  // The string was changed in place, which OBJECT ENCODING calls "raw".
  bool edited() const { return flagged && is_string(); }
  // Some part of a cold value has expired, and must be removed when the value is fetched.
  bool parts_overdue() const { return flagged && !is_string(); }

  uint32_t key_size : 8 = 0;
  // Only a string keeps text in its entry, so any other type keeps its id in place of that size.
  uint32_t size_or_type : kTextSizeBits = 0;
  bool other_type : 1 = false;  // the value is not a string
  bool key_timer : 1 = false;
  bool part_timer : 1 = false;
  bool has_object : 1 = false;
  bool cold : 1 = false;     // the value is in the cold store
  bool epoch : 1 = false;    // differs from the partition's while a snapshot needs the entry
  bool flagged : 1 = false;  // see edited and parts_overdue
  bool copy_field : 1 = false;
  bool clean : 1 = false;        // a store has the value as it is in RAM
  bool in_fallback : 1 = false;  // a clean or cold value's store is the fallback store
  bool lost : 1 = false;         // no store has the cold value, so the key is deleted when seen
  bool large : 1 = false;        // a cold value is too large to fetch before it is needed
};

// A key and its value in one pool slot. After the 16-byte header come, each only if present:
//
//   key timer | part timer | pointer to a Value | key | short string | handle of a clean copy
//
// A cold entry has neither of the two forms of value, and no place in the LRU list: its links hold
// its handle. Partition makes, moves and destroys entries.
struct Entry {
  std::string_view key() const {
    if (shape.key_size == EntryShape::kLongKey) [[unlikely]] {
      return Field<std::string_view>(shape.key_offset());
    }
    return {At(shape.key_offset()), shape.key_size};
  }

  // Returns null for a short string, which is stored in the entry itself.
  Value* object() const {
    return shape.has_object ? Field<Value*>(shape.object_offset()) : nullptr;
  }
  std::string_view text() const { return {At(shape.text_offset()), shape.text_size()}; }
  char* mutable_text() { return At(shape.text_offset()); }
  // The value of a string that is in RAM, whether it is short or long.
  std::string_view string() const {
    SPILLWAY_CHECK(!shape.cold);
    if (shape.has_object) return static_cast<LongString*>(object())->view();
    return {At(shape.text_offset()), shape.size_or_type};
  }

  ColdHandle handle() const { return std::bit_cast<ColdHandle>(links); }
  void set_handle(ColdHandle handle) { links = std::bit_cast<LruLinks<Slot>>(handle); }
  bool damaged() const { return shape.cold && handle() == kDamagedHandle; }

  // Returns the handle of this entry's copy in the spill store, whether the entry is cold or clean.
  std::optional<ColdHandle> copy() const {
    if (shape.in_fallback || shape.lost) return std::nullopt;
    if (shape.cold) return handle();
    if (!shape.clean) return std::nullopt;
    ColdHandle handle{};
    std::memcpy(&handle, At(shape.copy_offset()), sizeof handle);
    return handle;
  }
  void set_copy(ColdHandle handle) {
    if (shape.cold) return set_handle(handle);
    std::memcpy(At(shape.copy_offset()), &handle, sizeof handle);
  }

  Timer& timer(TimerKind kind) { return Field<Timer>(shape.timer_offset(kind)); }
  const Timer& timer(TimerKind kind) const { return Field<Timer>(shape.timer_offset(kind)); }

  char* At(size_t offset) { return reinterpret_cast<char*>(this) + offset; }
  const char* At(size_t offset) const { return reinterpret_cast<const char*>(this) + offset; }
  template <typename T>
  T& Field(size_t offset) {
    return *reinterpret_cast<T*>(At(offset));
  }
  template <typename T>
  const T& Field(size_t offset) const {
    return *reinterpret_cast<const T*>(At(offset));
  }

  LruLinks<Slot> links;
  UseMark mark;
  EntryShape shape;
};

static_assert(sizeof(Entry) == EntryShape::kHeaderSize);

}  // namespace spillway
