#pragma once

#include <cstdint>
#include <string_view>

#include <absl/container/inlined_vector.h>
#include <absl/functional/function_ref.h>

#include "resp/request_parser.h"

namespace spillway {

// What a command does to a key, in the terms of Redis's key specifications: one of the first four,
// and any of the rest.
using KeyFlags = uint16_t;
inline constexpr KeyFlags kKeyRO = 1 << 0;
inline constexpr KeyFlags kKeyRW = 1 << 1;
inline constexpr KeyFlags kKeyOW = 1 << 2;
inline constexpr KeyFlags kKeyRM = 1 << 3;
inline constexpr KeyFlags kKeyAccess = 1 << 4;
inline constexpr KeyFlags kKeyUpdate = 1 << 5;
inline constexpr KeyFlags kKeyInsert = 1 << 6;
inline constexpr KeyFlags kKeyDelete = 1 << 7;
inline constexpr KeyFlags kKeyNotKey = 1 << 8;  // a shard channel
inline constexpr KeyFlags kKeyIncomplete = 1 << 9;
inline constexpr KeyFlags kKeyVariableFlags = 1 << 10;

// The usual combinations. kKeyRO alone is for reading only metadata, such as a length.
inline constexpr KeyFlags kReads = kKeyRO | kKeyAccess;
inline constexpr KeyFlags kInserts = kKeyRW | kKeyInsert;
inline constexpr KeyFlags kUpdates = kKeyRW | kKeyUpdate;
inline constexpr KeyFlags kRemoves = kKeyRW | kKeyDelete;
inline constexpr KeyFlags kPops = kKeyRW | kKeyAccess | kKeyDelete;
inline constexpr KeyFlags kReadsAndUpdates = kKeyRW | kKeyAccess | kKeyUpdate;
inline constexpr KeyFlags kOverwrites = kKeyOW | kKeyUpdate;

// Where one run of keys stands among a command's arguments.
struct KeySpec {
  enum class Kind : uint8_t { kRange, kCounted, kUnknown };

  Kind kind = Kind::kRange;
  KeyFlags flags = 0;
  // The first key, or the count of keys; with a keyword, where the search for that word begins.
  int index = 0;
  std::string_view keyword;
  int last = 0;  // relative to the first key, or from the end if negative
  int step = 1;
  int limit = 0;  // 2 means only the first half of what remains
};

using KeyVisitor = absl::FunctionRef<void(size_t index, KeyFlags flags)>;

// All of a command's keys. The dispatcher locks these, and a handler may touch no others. Runs are
// joined with +:
//
//   Keys(1, kOverwrites) + CountedKeys(2, kReads)
struct KeySpecs {
  // Finds the keys of a command whose options make the specs inexact; the specs then only describe
  // it. A finder, like ForEach, may be given any arguments that fit the arity.
  using Finder = void (*)(Args args, KeyVisitor visit);

  KeySpecs FoundBy(Finder exact) &&;
  // Has the dispatcher lock every shard when the arguments reach keys that cannot be listed.
  KeySpecs ExclusiveWhen(bool (*predicate)(Args args)) &&;

  // Visits the keys that are there. Returns false if the arguments are malformed, which the handler
  // will then say.
  bool ForEach(Args args, KeyVisitor visit) const;

  absl::InlinedVector<KeySpec, 1> specs;
  Finder finder = nullptr;
  bool (*exclusive_when)(Args args) = nullptr;
};

KeySpecs operator+(KeySpecs first, const KeySpecs& second);

KeySpecs NoKeys();
KeySpecs Keys(int index, KeyFlags flags);
// The keys from `first` to `last`, which counts from the end if negative: -1 is the last argument.
KeySpecs KeyRange(int first, int last, KeyFlags flags, int step = 1);
// A count at `index`, followed by that many keys.
KeySpecs CountedKeys(int index, KeyFlags flags);
// The one key after `keyword`, which is looked for from `from` on.
KeySpecs KeyAfter(std::string_view keyword, int from, KeyFlags flags);
// The first half of the arguments after `keyword`.
KeySpecs KeysInFirstHalfAfter(std::string_view keyword, int from, KeyFlags flags);
// Keys that only a finder can locate.
KeySpecs UnknownKeys(KeyFlags flags);

}  // namespace spillway
