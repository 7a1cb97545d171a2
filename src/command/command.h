#pragma once

#include <cstdint>
#include <functional>
#include <string_view>
#include <vector>

#include "base/status.h"
#include "command/key_spec.h"

namespace spillway {

class Call;

using CommandFlags = uint64_t;

constexpr CommandFlags FlagBit(int place) { return CommandFlags{1} << place; }

// Redis's flags, as COMMAND INFO lists them. A command on keys has kWrite or kReadOnly; kDenyOom if
// it can make the data grow; and kFast if it takes constant or logarithmic time.
inline constexpr CommandFlags kWrite = FlagBit(0);
inline constexpr CommandFlags kReadOnly = FlagBit(1);
inline constexpr CommandFlags kDenyOom = FlagBit(2);
inline constexpr CommandFlags kAdmin = FlagBit(3);
inline constexpr CommandFlags kPubSub = FlagBit(4);
inline constexpr CommandFlags kNoScript = FlagBit(5);
inline constexpr CommandFlags kBlocking = FlagBit(6);
inline constexpr CommandFlags kLoading = FlagBit(7);
inline constexpr CommandFlags kStale = FlagBit(8);
inline constexpr CommandFlags kSkipMonitor = FlagBit(9);
inline constexpr CommandFlags kSkipSlowLog = FlagBit(10);
inline constexpr CommandFlags kFast = FlagBit(11);
inline constexpr CommandFlags kNoAuth = FlagBit(12);
inline constexpr CommandFlags kNoMulti = FlagBit(13);
inline constexpr CommandFlags kAllowBusy = FlagBit(14);
inline constexpr CommandFlags kMayReplicate = FlagBit(15);  // unlisted; paused with the writes
inline constexpr CommandFlags kNoAsyncLoading = FlagBit(16);
inline constexpr CommandFlags kAsking = FlagBit(17);
// The pair that commands which do not touch data have.
inline constexpr CommandFlags kAnyTime = kLoading | kStale;

// For the dispatcher.
inline constexpr CommandFlags kExclusive = FlagBit(18);         // locks every shard
inline constexpr CommandFlags kLocksWatched = FlagBit(19);      // also the client's watched keys
inline constexpr CommandFlags kRunsQueue = FlagBit(20);         // and what queued commands need
inline constexpr CommandFlags kNeverQueued = FlagBit(21);       // runs at once inside MULTI
inline constexpr CommandFlags kWhileSubscribed = FlagBit(22);   // allowed to a RESP2 subscriber
inline constexpr CommandFlags kCrossesDatabases = FlagBit(23);  // may write its keys in another one
inline constexpr CommandFlags kBrief = FlagBit(24);      // not kFast, yet as quick on few bytes
inline constexpr CommandFlags kNamesPart = FlagBit(25);  // word 2 is a field or member

// What it may do is known only as it runs, or from the script: see Services::FlagsOf. Word 1 is the
// script's body, unless one of the other two says what it is.
inline constexpr CommandFlags kRunsScript = FlagBit(26);
inline constexpr CommandFlags kNamesDigest = FlagBit(27);
inline constexpr CommandFlags kNamesFunction = FlagBit(28);

// For values that are out of RAM.
inline constexpr CommandFlags kIgnoresValues = FlagBit(29);  // uses its keys' metadata only
inline constexpr CommandFlags kListsKeys = FlagBit(30);      // needs all of a database's names
inline constexpr CommandFlags kCountsKeys = FlagBit(31);     // needs their number
inline constexpr CommandFlags kSelects = FlagBit(32);        // word 1 is the database from now on
inline constexpr CommandFlags kCopiesValue = FlagBit(33);    // commits all of its first key
inline constexpr CommandFlags kDropsKeys = FlagBit(34);      // all of a database's

// ACL categories that follow from neither Redis's flags nor the command's group. Naming a type's
// category takes a generic command out of @keyspace.
inline constexpr CommandFlags kAclKeyspace = FlagBit(35);
inline constexpr CommandFlags kAclDangerous = FlagBit(36);
inline constexpr CommandFlags kAclConnection = FlagBit(37);  // a container's covers its subcommands
inline constexpr CommandFlags kAclList = FlagBit(38);
inline constexpr CommandFlags kAclSet = FlagBit(39);
inline constexpr CommandFlags kAclSortedSet = FlagBit(40);
inline constexpr CommandFlags kAclAdmin = FlagBit(41);

// Which words a user needs the right to, as channels.
inline constexpr CommandFlags kSendsToChannel = FlagBit(42);     // word 1
inline constexpr CommandFlags kListensToChannels = FlagBit(43);  // all of them
inline constexpr CommandFlags kListensToPatterns = FlagBit(44);  // all of them, as patterns

// Only for a client with a connection of its own. A container's covers its subcommands.
inline constexpr CommandFlags kConcernsConnection = FlagBit(45);
// For a container whose subcommands do not use up a CLIENT CACHING.
inline constexpr CommandFlags kSparesCaching = FlagBit(46);
// As with kReadOnly, it may stop halfway for lack of memory. A container's covers its subcommands.
inline constexpr CommandFlags kChangesNothing = FlagBit(47);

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
  // COMMAND DOCS and HELP are made from it. command_docs.cpp lists the names that stand for keys.
  std::string_view syntax;
  std::string_view summary;
  // Whether MONITOR and the slow log must hide a word. It goes by position alone, so that a request
  // which is refused gives nothing away either. `index` is at least 1.
  std::function<bool(Args args, size_t index)> is_secret;
};

// A row, with what the table has worked out about it.
struct Command : CommandSpec {
  bool has(CommandFlags any) const { return (flags & any) != 0; }
  bool has_or_inherits(CommandFlags any) const {
    return has(any) || (parent != nullptr && parent->has(any));
  }
  // Without the container's name.
  std::string_view word() const { return name.substr(name.find('|') + 1); }

  Group group;
  size_t id;  // dense, for arrays of statistics
  const Command* parent = nullptr;
  std::vector<const Command*> subcommands;
  size_t only_key = 0;    // the index of its key if it always has exactly one, as most commands do
  bool disabled = false;  // renamed to nothing
};

// A request's words as others may see them: with "(redacted)" in place of each credential.
std::vector<std::string_view> Redacted(const Command& command, Args args);

// For CommandSpec::is_secret: every word from this one on.
template <size_t kFirst>
bool SecretsFrom(Args /*args*/, size_t index) {
  return index >= kFirst;
}

}  // namespace spillway
