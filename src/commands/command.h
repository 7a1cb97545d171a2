#pragma once

#include <cstdint>
#include <functional>
#include <string_view>
#include <vector>

#include "base/status.h"
#include "commands/key_spec.h"

namespace spillway {

class Call;

using CommandFlags = uint64_t;

// Redis's flags, as COMMAND INFO lists them.
inline constexpr CommandFlags kWrite = 1 << 0;
inline constexpr CommandFlags kReadOnly = 1 << 1;
inline constexpr CommandFlags kDenyOom = 1 << 2;
inline constexpr CommandFlags kAdmin = 1 << 3;
inline constexpr CommandFlags kPubSub = 1 << 4;
inline constexpr CommandFlags kNoScript = 1 << 5;
inline constexpr CommandFlags kBlocking = 1 << 6;
inline constexpr CommandFlags kLoading = 1 << 7;
inline constexpr CommandFlags kStale = 1 << 8;
inline constexpr CommandFlags kSkipMonitor = 1 << 9;
inline constexpr CommandFlags kSkipSlowLog = 1 << 10;
inline constexpr CommandFlags kFast = 1 << 11;
inline constexpr CommandFlags kNoAuth = 1 << 12;
inline constexpr CommandFlags kNoMulti = 1 << 13;
inline constexpr CommandFlags kAllowBusy = 1 << 14;
inline constexpr CommandFlags kMayReplicate = 1 << 15;  // unlisted; paused along with the writes
inline constexpr CommandFlags kNoAsyncLoading = 1 << 23;
inline constexpr CommandFlags kAsking = CommandFlags{1} << 31;
// The pair that commands which do not touch data have.
inline constexpr CommandFlags kAnyTime = kLoading | kStale;

// ACL categories that follow from neither the flags above nor the command's group. Naming a type's
// category takes a generic command out of @keyspace.
inline constexpr CommandFlags kAclKeyspace = 1 << 16;
inline constexpr CommandFlags kAclDangerous = 1 << 17;
inline constexpr CommandFlags kAclConnection = 1 << 18;
inline constexpr CommandFlags kAclList = 1 << 19;
inline constexpr CommandFlags kAclSet = 1 << 20;
inline constexpr CommandFlags kAclSortedSet = 1 << 21;
inline constexpr CommandFlags kAclAdmin = 1 << 22;

// For the dispatcher.
inline constexpr CommandFlags kExclusive = 1 << 24;         // locks every shard
inline constexpr CommandFlags kLocksWatched = 1 << 25;      // also locks the client's watched keys
inline constexpr CommandFlags kRunsQueue = 1 << 26;         // and what the queued commands need
inline constexpr CommandFlags kNeverQueued = 1 << 27;       // runs at once inside MULTI
inline constexpr CommandFlags kWhileSubscribed = 1 << 28;   // allowed to a RESP2 subscriber
inline constexpr CommandFlags kCrossesDatabases = 1 << 29;  // may write its keys in another one
inline constexpr CommandFlags kBrief = 1 << 30;  // not kFast in Redis, yet as quick on few bytes
inline constexpr CommandFlags kNamesPart = CommandFlags{1} << 39;  // word 2 is a field or member

// What it may do is known only as it runs, or from the script: see Services::FlagsOf.
inline constexpr CommandFlags kRunsScript = CommandFlags{1} << 55;

// For values that are out of RAM.
inline constexpr CommandFlags kIgnoresValues = CommandFlags{1}
                                               << 40;  // uses its keys' metadata only
inline constexpr CommandFlags kListsKeys = CommandFlags{1}
                                           << 41;  // needs all of a database's names
inline constexpr CommandFlags kCountsKeys = CommandFlags{1} << 42;
inline constexpr CommandFlags kSelects = CommandFlags{1}
                                         << 43;  // word 1 is the database from now on
inline constexpr CommandFlags kCopiesValue = CommandFlags{1} << 44;  // commits all of its first key
inline constexpr CommandFlags kDropsKeys = CommandFlags{1} << 45;    // all of a database's

// The groups of COMMAND DOCS.
enum class Group : uint8_t {
  kGeneric,
  kString,
  kList,
  kSet,
  kSortedSet,
  kHash,
  kStream,
  kBitmap,
  kHyperLogLog,
  kGeo,
  kPubSub,
  kTransactions,
  kScripting,
  kConnection,
  kServer,
  kCluster,
};

// The number of words, the name included; negative for "at least".
struct Arity {
  explicit constexpr Arity(int count) : words(count) {}

  bool Accepts(size_t count) const {
    return words > 0 ? count == static_cast<size_t>(words) : count >= static_cast<size_t>(-words);
  }

  int words;
};

// Writes one reply, or returns an error, which then replaces whatever it had written.
using Handler = std::function<absl::Status(Call&)>;

// A handler that also gets the part of the server that it acts on, which must outlive the table.
template <typename Part>
Handler With(absl::Status (*handler)(Call&, Part&), Part& part) {
  return [handler, &part](Call& call) { return handler(call, part); };
}

// One row of the command table.
struct CommandSpec {
  // Lower case; "client|list" for a subcommand, which follows its container in the table. A
  // container has no handler unless it is also a command by itself, and gets its HELP for free.
  std::string_view name;
  Handler handler;
  Arity arity;
  CommandFlags flags;
  KeySpecs keys;
  // As Redis's documentation writes it: "key [NX | XX] <LEFT | RIGHT> [COUNT count] id [id ...]".
  // COMMAND DOCS and HELP are made from it.
  std::string_view syntax;
  std::string_view summary;
};

struct Command : CommandSpec {
  bool has(CommandFlags any) const { return (flags & any) != 0; }
  // Without the container's name.
  std::string_view word() const { return name.substr(name.find('|') + 1); }

  Group group;
  size_t id;  // dense, for arrays of statistics
  const Command* parent = nullptr;
  std::vector<const Command*> subcommands;
  size_t only_key = 0;    // the index of its key if it always has exactly one, as most commands do
  bool disabled = false;  // renamed to nothing
};

}  // namespace spillway
