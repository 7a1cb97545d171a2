// Commands that estimate the number of distinct elements.

#include "command/call.h"
#include "commands/all_commands.h"
#include "commands/string/string_editor.h"
#include "types/hyperloglog/hyperloglog.h"
#include "types/hyperloglog/self_test.h"

namespace spillway {
namespace {

constexpr KeyEvent kPfAddEvent{EventClass::kString, "pfadd"};

// A key's HyperLogLog, which is a new one if the key is absent.
struct StoredHll {
  static absl::StatusOr<StoredHll> Find(Call& call, Key key, Access access) {
    ASSIGN_OR_RETURN(const auto value, call.FindString(key, access));
    if (!value) return StoredHll{key, "", HyperLogLog()};
    ASSIGN_OR_RETURN(HyperLogLog counter, HyperLogLog::Open(*value));
    return StoredHll{key, *value, std::move(counter)};
  }

  bool exists() const { return !stored.empty(); }

  void SaveIfChanged(Call& call, const KeyEvent& event) const {
    constexpr size_t kCacheOffset = 8;
    constexpr size_t kCacheSize = 8;
    if (!counter.changed() || call.frozen()) return;
    StringEditor string(call, key, stored, event);
    string.Assign(counter.bytes());
    // The cached count is written even if it is unchanged, since a Redis replica may have cached a
    // count of its own.
    string.Store(kCacheOffset, std::string_view(counter.bytes()).substr(kCacheOffset, kCacheSize));
  }

  Key key;
  std::string_view stored;
  HyperLogLog counter;
};

struct HllUnion {
  hll::Registers registers{};
  bool any_dense = false;
};

absl::Status UniteHlls(Call& call, HllUnion& all) {
  for (size_t i = 1; i < call.size(); ++i) {
    ASSIGN_OR_RETURN(const StoredHll source, StoredHll::Find(call, call.key(i), Access::kRead));
    RETURN_IF_ERROR(source.counter.MergeInto(all.registers));
    all.any_dense |= source.counter.is_dense();
  }
  return absl::OkStatus();
}

absl::Status PfAdd(Call& call) {
  ASSIGN_OR_RETURN(StoredHll value, StoredHll::Find(call, call.key(), Access::kWrite));
  const size_t sparse_max_bytes = call.packing_limits().hll_sparse_max_bytes;
  for (const std::string_view element : call.args(2)) {
    RETURN_IF_ERROR(value.counter.Add(element, sparse_max_bytes));
  }
  value.SaveIfChanged(call, kPfAddEvent);
  return call.reply().Integer(value.counter.changed() ? 1 : 0);
}

absl::Status PfCount(Call& call) {
  if (call.size() > 2) {
    HllUnion all;
    RETURN_IF_ERROR(UniteHlls(call, all));
    return call.reply().Integer(hll::Estimate(all.registers));
  }
  ASSIGN_OR_RETURN(StoredHll value, StoredHll::Find(call, call.key(), Access::kRead));
  if (!value.exists()) return call.reply().Integer(0);
  ASSIGN_OR_RETURN(const int64_t count, value.counter.Count());
  // GET shows the cached estimate, so refreshing it is a change like any other.
  value.SaveIfChanged(call, kUnnamedEvent);
  return call.reply().Integer(count);
}

absl::Status PfMerge(Call& call) {
  HllUnion all;
  RETURN_IF_ERROR(UniteHlls(call, all));
  ASSIGN_OR_RETURN(StoredHll target, StoredHll::Find(call, call.key(), Access::kWrite));
  if (all.any_dense) RETURN_IF_ERROR(target.counter.MakeDense());
  RETURN_IF_ERROR(target.counter.Absorb(all.registers, call.packing_limits().hll_sparse_max_bytes));
  target.SaveIfChanged(call, kPfAddEvent);
  return call.reply().Ok();
}

absl::Status PfDebug(Call& call) {
  ASSIGN_OR_RETURN(StoredHll value, StoredHll::Find(call, call.key(2), Access::kWrite));
  if (!value.exists()) return Error("ERR The specified key does not exist");
  HyperLogLog& counter = value.counter;
  if (EqualsIgnoreCase(call[1], "encoding")) {
    return call.reply().Simple(counter.is_dense() ? "dense" : "sparse");
  }
  if (EqualsIgnoreCase(call[1], "decode")) {
    if (counter.is_dense()) return Error("ERR HLL encoding is not sparse");
    return call.reply().Bulk(counter.DescribeRuns());
  }
  if (EqualsIgnoreCase(call[1], "todense")) {
    RETURN_IF_ERROR(counter.MakeDense());
    call.reply().Integer(counter.changed() ? 1 : 0);
  } else if (EqualsIgnoreCase(call[1], "getreg")) {
    hll::Registers registers{};
    RETURN_IF_ERROR(counter.MakeDense());
    RETURN_IF_ERROR(counter.MergeInto(registers));
    call.reply().Array(registers.size());
    for (const uint8_t rank : registers) call.reply().Integer(rank);
  } else {
    return Error("ERR Unknown PFDEBUG subcommand '{}'", UpToNul(call[1]));
  }
  value.SaveIfChanged(call, kUnnamedEvent);
  return absl::OkStatus();
}

absl::Status PfSelfTest(Call& call) {
  RETURN_IF_ERROR(hll::SelfTest(call.random()));
  return call.reply().Ok();
}

}  // namespace

void AddHyperLogLogCommands(CommandTable& table) {
  constexpr KeyFlags kReadsAndRewrites = kKeyRW | kKeyAccess;
  // clang-format off
  table.Add(Group::kHyperLogLog, {
    {"pfadd", PfAdd, Arity(-2), kWrite | kDenyOom | kFast, Keys(1, kInserts),
     "key [element [element ...]]", "Shows elements to a HyperLogLog."},
    {"pfcount", PfCount, Arity(-2), kReadOnly | kMayReplicate,
     KeyRange(1, -1, kReadsAndRewrites), "key [key ...]",
     "Estimates how many distinct elements some HyperLogLogs have seen."},
    {"pfmerge", PfMerge, Arity(-2), kWrite | kDenyOom,
     Keys(1, kInserts | kKeyAccess) + KeyRange(2, -1, kReads),
     "destkey [sourcekey [sourcekey ...]]", "Adds to a HyperLogLog all that others have seen."},
    {"pfdebug", PfDebug, Arity(3), kWrite | kDenyOom | kAdmin, Keys(2, kReadsAndRewrites),
     "<ENCODING | DECODE | TODENSE | GETREG> key",
     "Shows how a HyperLogLog is stored, or makes it dense."},
    {"pfselftest", PfSelfTest, Arity(1), kAdmin, NoKeys(), "",
     "Checks the HyperLogLog forms and the estimate on random elements."},
  });
  // clang-format on
}

}  // namespace spillway
