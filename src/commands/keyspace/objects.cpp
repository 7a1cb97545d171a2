// OBJECT and MEMORY USAGE, which describe how a key is stored and accessed. They do not count as an
// access, a hit or a miss.

#include "command/call.h"
#include "commands/all_commands.h"

namespace spillway {
namespace {

absl::Status NotTrackedError(std::string_view why) {
  return Error(
      "ERR An LFU maxmemory policy is {} not tracked. Please note that when switching between "
      "policies at runtime LRU and LFU data will take some time to adjust.",
      why);
}

absl::Status ObjectEncoding(Call& call) {
  const std::optional<Footprint> footprint = call.Measure(call.key(2), Access::kProbe);
  return footprint ? call.reply().Bulk(footprint->encoding) : call.reply().Null();
}

absl::Status ObjectFreq(Call& call) {
  const std::optional<KeyInfo> info = call.Inspect(call.key(2), Access::kProbe);
  if (!info) return call.reply().Null();
  const EngineSettings& settings = call.engine_settings();
  if (!IsLfu(settings.maxmemory_policy)) return NotTrackedError("not selected, access frequency");
  return call.reply().Integer(info->mark.Frequency(call.now(), settings));
}

absl::Status ObjectIdleTime(Call& call) {
  const std::optional<KeyInfo> info = call.Inspect(call.key(2), Access::kProbe);
  if (!info) return call.reply().Null();
  const EngineSettings& settings = call.engine_settings();
  if (IsLfu(settings.maxmemory_policy)) return NotTrackedError("selected, idle time");
  return call.reply().Integer(info->mark.IdleTime(call.now()) / 1000);
}

// Keys never share a value.
absl::Status ObjectRefCount(Call& call) {
  return call.Exists(call.key(2), Access::kProbe) ? call.reply().Integer(1) : call.reply().Null();
}

// Values know their exact size, so SAMPLES is checked and has no effect.
absl::Status MemoryUsage(Call& call) {
  for (ArgumentReader options(call.args(3)); !options.done();) {
    if (!options.Take("samples", 1)) return SyntaxError();
    ASSIGN_OR_RETURN(const int64_t samples, IntegerArgument(options.Next()));
    if (samples < 0) return SyntaxError();
  }
  const std::optional<Footprint> footprint = call.Measure(call.key(2), Access::kProbe);
  return footprint ? call.reply().Integer(footprint->bytes) : call.reply().Null();
}

}  // namespace

void AddObjectCommands(CommandTable& table) {
  // clang-format off
  table.Add(Group::kGeneric, {
    {"object", nullptr, Arity(-2), 0, NoKeys(), "", "Tells how a key is held and used."},
    {"object|encoding", ObjectEncoding, Arity(3), kReadOnly, Keys(2, kKeyRO), "key",
     "Returns Redis's name for the form that a value has."},
    {"object|freq", ObjectFreq, Arity(3), kReadOnly | kIgnoresValues, Keys(2, kKeyRO), "key",
     "Returns a key's logarithmic count of uses, under an LFU policy."},
    {"object|idletime", ObjectIdleTime, Arity(3), kReadOnly | kIgnoresValues, Keys(2, kKeyRO),
     "key", "Returns the seconds since a key was last used."},
    {"object|refcount", ObjectRefCount, Arity(3), kReadOnly | kIgnoresValues, Keys(2, kKeyRO),
     "key", "Returns the number of references to a value, which is always one."},
  });
  table.Add(Group::kServer, {
    {"memory", nullptr, Arity(-2), 0, NoKeys(), "", "Tells where memory goes."},
    {"memory|usage", MemoryUsage, Arity(-3), kReadOnly, Keys(2, kKeyRO), "key [SAMPLES count]",
     "Returns the bytes that a key and its value take."},
  });
  // clang-format on
}

}  // namespace spillway
