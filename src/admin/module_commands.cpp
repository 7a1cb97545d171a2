#include "admin/module_commands.h"

#include "command/call.h"

namespace spillway {
namespace {

absl::Status ModuleList(Call& call) { return call.reply().Array(0); }

absl::Status RefuseModule(Call& /*call*/) {
  return Error("ERR MODULE command not allowed. This server loads no modules.");
}

}  // namespace

void AddModuleCommands(CommandTable& table) {
  constexpr CommandFlags kLoads = kAdmin | kNoScript | kNoAsyncLoading;
  constexpr std::string_view kRefused = "Fails, since this server loads no modules.";
  // clang-format off
  table.Add(Group::kServer, {
    {"module", nullptr, Arity(-2), 0, NoKeys(), "", "Tells that there are no modules."},
    {"module|list", ModuleList, Arity(2), kAdmin | kNoScript, NoKeys(), "",
     "Returns an empty list."},
    {"module|load", RefuseModule, Arity(-3), kLoads, NoKeys(), "path [arg [arg ...]]", kRefused},
    {"module|loadex", RefuseModule, Arity(-3), kLoads, NoKeys(),
     "path [CONFIG name value] [ARGS args [args ...]]", kRefused},
    {"module|unload", RefuseModule, Arity(3), kLoads, NoKeys(), "name", kRefused},
  });
  // clang-format on
}

}  // namespace spillway
