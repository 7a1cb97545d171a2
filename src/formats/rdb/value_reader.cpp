#include "formats/rdb/value_reader.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <limits>
#include <memory>
#include <string>

#include "formats/rdb/packed_reader.h"
#include "formats/rdb/stream_reader.h"
#include "types/hash/hash.h"
#include "types/list/list.h"
#include "types/set/set.h"
#include "types/sorted_set/sorted_set.h"

namespace spillway {
namespace {

constexpr double kNotAScore = std::numeric_limits<double>::quiet_NaN();

// A count and then strings, read as those of a PackedReader are.
class PlainItems {
 public:
  explicit PlainItems(RdbInput& input) : input_(input), left_(input.Length()) {}

  // Once for each element, which may be several strings.
  bool More() { return input_.ok() && left_-- > 0; }
  std::string_view Next() { return texts_[++taken_ % texts_.size()].assign(input_.String()); }

 private:
  RdbInput& input_;
  uint64_t left_;
  size_t taken_ = 0;
  std::array<std::string, 2> texts_;
};

// Reads a list, set, sorted set or hash, in any encoding that Redis has had for it.
class CollectionReader {
 public:
  CollectionReader(RdbInput& input, const PackingLimits& limits)
      : input_(input), context_{limits} {}

  // Null for a type that is none of these.
  std::unique_ptr<Value> Read(RdbType type) {
    using enum RdbType;
    constexpr PackedLayout kListpack = PackedLayout::kListpack;
    constexpr PackedLayout kZiplist = PackedLayout::kZiplist;
    switch (type) {
      case kList:
        return ListOf(PlainItems(input_));
      case kZiplistList:
        return ListOf(PackedReader(input_, kZiplist));
      case kListOfZiplists:
      case kListOfListpacks:
        return ChunkedList(type == kListOfZiplists ? kZiplist : kListpack);
      case kSet:
        return SetOf(PlainItems(input_));
      case kIntset:
      case kListpackSet:
        return SetOf(
            PackedReader(input_, type == kListpackSet ? kListpack : PackedLayout::kIntset));
      case kSortedSet:
      case kSortedSetOfTexts:
        return SortedSetOf(PlainItems(input_), [&](PlainItems&) {
          return type == kSortedSet ? BinaryScore() : TextScore();
        });
      case kZiplistSortedSet:
      case kListpackSortedSet:
        return SortedSetOf(PackedReader(input_, type == kZiplistSortedSet ? kZiplist : kListpack),
                           [](PackedReader& items) { return ScoreIn(items.Next()); });
      case kHash:
        return HashOf(PlainItems(input_), [](PlainItems&) { return Millis{0}; });
      case kZipmapHash:
        return PackedHash(PackedLayout::kZipmap);
      case kZiplistHash:
      case kListpackHash:
        return PackedHash(type == kZiplistHash ? kZiplist : kListpack);
      default:
        return TimedHash(type);
    }
  }

 private:
  static double ScoreIn(std::string_view text) { return ParseDouble(text).value_or(kNotAScore); }

  double BinaryScore() { return std::bit_cast<double>(input_.bytes().LittleEndian<uint64_t>()); }

  double TextScore() {
    constexpr double kInfinity = std::numeric_limits<double>::infinity();
    constexpr uint8_t kFirstSpecial = 253;  // the last three sizes are scores by themselves
    const uint8_t size = input_.bytes().Byte();
    if (size < kFirstSpecial) return ScoreIn(input_.bytes().Take(size));
    return std::array{kNotAScore, kInfinity, -kInfinity}[size - kFirstSpecial];
  }

  void Push(List& list, std::string_view item) {
    input_.Require(item.size() <= List::kMaxItemSize, "an item of a list is too large");
    if (input_.ok()) list.Push(ListEnd::kBack, item, context_);
  }

  template <typename Items>
  std::unique_ptr<Value> ListOf(Items items) {
    auto list = std::make_unique<List>();
    while (items.More()) Push(*list, items.Next());
    return list;
  }

  std::unique_ptr<Value> ChunkedList(PackedLayout layout) {
    constexpr uint64_t kOneItem = 1;
    constexpr uint64_t kPacked = 2;
    auto list = std::make_unique<List>();
    for (uint64_t chunks = input_.Length(); chunks > 0 && input_.ok(); --chunks) {
      const uint64_t form = layout == PackedLayout::kZiplist ? kPacked : input_.Length();
      input_.Require(form == kOneItem || form == kPacked, "a chunk of a list has an unknown form");
      if (form == kOneItem) {
        Push(*list, input_.String());
        continue;
      }
      for (PackedReader items(input_, layout); items.More();) Push(*list, items.Next());
    }
    return list;
  }

  template <typename Items>
  std::unique_ptr<Value> SetOf(Items items) {
    auto set = std::make_unique<Set>();
    while (items.More())
      input_.Require(set->Add(items.Next(), context_), "a set has a member twice");
    return set;
  }

  template <typename Items, typename NextScore>
  std::unique_ptr<Value> SortedSetOf(Items items, NextScore next_score) {
    auto set = std::make_unique<SortedSet>();
    while (items.More()) {
      const std::string_view member = items.Next();
      const double score = next_score(items);
      input_.Require(!std::isnan(score), "a score is not a number");
      input_.Require(!input_.ok() || set->Restore(member, score, context_.limits),
                     "a sorted set has a member twice");
    }
    return set;
  }

  // An expiry time of zero is none.
  void AddField(Hash& hash, std::string_view name, std::string_view value, Millis expiry_time) {
    input_.Require(hash.Put(name, value, context_), "a hash has a field twice");
    input_.Require(expiry_time >= 0 && expiry_time <= Hash::kLatestExpiryTime,
                   "the deadline of a field is out of range");
    if (expiry_time != 0 && input_.ok()) hash.ExpireAt(name, expiry_time, context_);
  }

  template <typename Items, typename NextExpiryTime>
  std::unique_ptr<Value> HashOf(Items items, NextExpiryTime next_expiry_time) {
    auto hash = std::make_unique<Hash>();
    while (items.More()) {
      const std::string_view name = items.Next();
      const std::string_view value = items.Next();
      AddField(*hash, name, value, next_expiry_time(items));
    }
    return hash;
  }

  std::unique_ptr<Value> PackedHash(PackedLayout layout) {
    return HashOf(PackedReader(input_, layout), [](PackedReader&) { return Millis{0}; });
  }

  std::unique_ptr<Value> TimedHash(RdbType type) {
    using enum RdbType;
    if (IsValkeyRdbVersion(input_.version())) {
      if (type != kValkeyTimedHash) return nullptr;
      // Valkey takes times beyond Redis's limit, the year 4199. -1 stands for none.
      return HashOf(PlainItems(input_), [&](PlainItems&) {
        return std::clamp<Millis>(input_.Time(), 0, Hash::kLatestExpiryTime);
      });
    }
    if (type < kPrereleaseTimedHash || type > kTimedListpackHash) return nullptr;
    const uint64_t earliest = type >= kTimedHash ? input_.Time() : 1;
    if (type == kTimedListpackHash || type == kPrereleaseTimedListpackHash) {
      return HashOf(PackedReader(input_, PackedLayout::kListpack),
                    [](PackedReader& items) { return items.NextInteger(); });
    }
    auto hash = std::make_unique<Hash>();
    for (PlainItems items(input_); items.More();) {
      const uint64_t wait = input_.Length();  // from one at the earliest expiry time
      const std::string_view name = items.Next();
      AddField(*hash, name, items.Next(), wait == 0 ? 0 : static_cast<Millis>(earliest + wait - 1));
    }
    return hash;
  }

  RdbInput& input_;
  EditContext context_;
};

}  // namespace

bool ReadRdbValue(RdbInput& input, RdbType type, const PackingLimits& limits, LoadedValue& value) {
  using enum RdbType;
  value.object = nullptr;
  value.text.assign(type == kString ? input.String() : "");
  if (type == kString) return true;
  value.object = IsStreamType(type) ? ReadRdbStream(input, type, limits)
                                    : CollectionReader(input, limits).Read(type);
  return value.object != nullptr;
}

}  // namespace spillway
