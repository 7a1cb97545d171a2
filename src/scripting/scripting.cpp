#include "scripting/scripting.h"

#include "dispatch/dispatcher.h"
#include "scripting/script_commands.h"

namespace spillway {
namespace {

ScriptFlags FlagsOfNamed(Scripting& scripting, const Command& command, Args args) {
  using enum ScriptArgument::Form;
  const auto [index, form] = command.roles.script;
  const std::string_view word = args[index];
  if (form == kFunctionName) return scripting.functions.FlagsOf(word);
  if (form == kDigest) return scripting.scripts.FlagsOf(word);
  return FlagsOfScript(word).value_or(ScriptFlags::Undeclared());
}

void ReportScripts(Scripting& scripting, InfoFields& fields) {
  const ScriptCache& scripts = scripting.scripts;
  FunctionRegistry& functions = scripting.functions;
  size_t library_bytes = 0;
  for (const auto& [name, library] : functions.libraries()) library_bytes += library.code.size();
  fields.SetBytes("used_memory_lua", scripts.lua_bytes());
  fields.Set("used_memory_vm_eval", scripts.lua_bytes());
  fields.Set("used_memory_scripts_eval", scripts.source_bytes());
  fields.Set("number_of_cached_scripts", scripts.size());
  fields.Set("number_of_functions", functions.function_count());
  fields.Set("number_of_libraries", functions.libraries().size());
  fields.Set("used_memory_vm_functions", functions.lua_bytes());
  fields.SetBytes("used_memory_vm_total", scripts.lua_bytes() + functions.lua_bytes());
  fields.Set("used_memory_functions", library_bytes);
  fields.SetBytes("used_memory_scripts", scripts.source_bytes() + library_bytes);
}

}  // namespace

void ShowToMonitors(DispatcherCall& call) {
  Services& services = call.dispatcher().services();
  if (services.monitored()) [[unlikely]] {
    services.monitors.ShowAnyway(call.session(), call.command(), call.args(),
                                 call.dispatcher().started_micros());
  }
}

std::function<void()> AddScripting(Services& services, Logger& logger) {
  const auto scripting = std::make_shared<Scripting>(services, logger);
  AddEvalCommands(services.commands, scripting);
  AddFunctionCommands(services.commands, scripting);
  services.flags_of_script = [scripting](const Command& command, Args args) {
    return FlagsOfNamed(*scripting, command, args).ApplyTo(command);
  };
  services.info.Add("Memory", [scripting](ServerCall&, InfoFields& fields) {
    ReportScripts(*scripting, fields);
  });
  return [scripting] { scripting->functions.LoadStored(); };
}

absl::Status CheckLibraries(Services& services, Logger& logger,
                            std::span<const std::string> codes) {
  ScriptHost host(services, logger);
  return FunctionRegistry(host).Check(codes);
}

}  // namespace spillway
