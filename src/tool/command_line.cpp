#include "tool/command_line.h"

#include <filesystem>
#include <optional>
#include <vector>

#include <absl/algorithm/container.h>

#include "backends/file/format/file_header.h"
#include "extensions/extension.h"
#include "tool/actions.h"
#include "tool/damage.h"
#include "tool/repl/repl.h"

namespace spillway {
namespace {

constexpr std::string_view kToolUsage =
    R"(Usage: spillway-tool inspect FILE
       spillway-tool check [--repair [--output NEW]] FILE
       spillway-tool compact FILE
       spillway-tool import SOURCE FILE
       spillway-tool export [--target SERVER] FILE DUMP
       spillway-tool repl [--raw] [--maxmemory SIZE] [--databases N] [FILE]
       spillway-tool --help | --version

FILE is a Spillway data file, such as data.spillway, that no server has open.

  inspect        Shows the file's sizes, index and keys per database, without reading it all.
                 Given a file that import takes, says what it is and what it holds.
  check          Verifies every record, the index and every key's value. Changes nothing.
    --repair     If the file is damaged, writes what can be saved to a new file, and lists the rest.
    --output NEW The name of that file, which must not exist (default: FILE.repaired).
  compact        Rewrites the file without its dead space. Needs disk space for the live data.
  import         Makes FILE from an RDB file, an append-only file or its folder, or an scdb file.
  export         Writes FILE's keys and functions to DUMP, an RDB file.
    --target SERVER  The server that will load it: redis, valkey, or one with its version, such as
                 redis-7.2 (default: the server that the data came from, or else redis).
  repl           Runs Redis commands from standard input, with no server: on FILE, which is made if
                 it does not exist, or else in memory.
    --raw        Prints replies without types or quotes.
    --maxmemory SIZE  Keeps at most this much in RAM, such as 512mb, and the rest in FILE.
    --databases N     How many databases there are (default: 16).

Exit status: 0 sound, repaired or done; 1 damaged; 2 wrong usage; 3 any other failure.)";

constexpr std::string_view kActions = "inspect, check, compact, import, export or repl";

// The command line of any action but repl.
struct Invocation {
  std::string_view action;
  std::string path;
  std::optional<std::string> output_path;
  std::optional<TargetServer> target;
};

absl::StatusOr<Invocation> InvocationOf(std::span<const std::string_view> words, bool repair,
                                        std::optional<std::string> output,
                                        std::optional<TargetServer> target) {
  if (words.empty()) return Error("say what to do: {}", kActions);
  const std::string_view action = words[0];
  if (action == "repl") return Error("repl comes before its options");
  const bool converts = action == "import" || action == "export";
  if (action != "inspect" && action != "check" && action != "compact" && !converts)
    return Error("unknown action '{}': choose {}", action, kActions);
  if (words.size() != (converts ? 3 : 2))
    return Error("{} takes {}", action, converts ? "a file to read and one to write" : "one file");
  if (repair && action != "check") return Error("--repair goes with check");
  if (output && !repair) return Error("--output goes with check --repair");
  if (target && action != "export") return Error("--target goes with export");
  if (repair && !output) output = fmt::format("{}.repaired", words[1]);
  if (converts) output = words[2];
  return Invocation{action, std::string(words[1]), output, target};
}

absl::StatusOr<Invocation> ParseInvocation(std::span<const std::string_view> arguments) {
  std::vector<std::string_view> words;
  std::optional<std::string> output;
  std::optional<TargetServer> target;
  bool repair = false;
  for (auto next = arguments.begin(); next != arguments.end(); ++next) {
    if (*next == "--repair") {
      repair = true;
    } else if (*next == "--output") {
      ++next;
      if (next == arguments.end() || next->empty()) return Error("--output needs a file name");
      output = *next;
    } else if (*next == "--target") {
      ++next;
      target = next == arguments.end() ? std::nullopt : TargetServer::Parse(*next);
      if (!target) return Error("--target needs redis, valkey, or one with its version: redis-7.2");
    } else if (next->starts_with('-')) {
      return Error("unknown option '{}'", *next);
    } else {
      words.push_back(*next);
    }
  }
  return InvocationOf(words, repair, output, target);
}

absl::Status Perform(const Invocation& invocation, Console& console) {
  const std::string& path = invocation.path;
  if (invocation.action == "import") return ImportFile(path, *invocation.output_path, console);
  std::error_code unknown;
  if (std::filesystem::exists(path, unknown) && !std::filesystem::is_regular_file(path, unknown))
    return Error("{} is not a regular file: name the data file, such as data.spillway", path);
  if (const std::optional<std::string> format = ForeignFormatOf(path)) {
    if (invocation.action == "inspect") return InspectForeignFile(path, *format, console);
    return Error("{} is {}, and not a Spillway data file: use inspect or import", path, *format);
  }
  if (invocation.action == "inspect") return InspectFile(path, console);
  if (invocation.action == "compact") return CompactFile(path, console);
  if (invocation.action == "export")
    return ExportFile(path, *invocation.output_path, invocation.target, console);
  return CheckFile(path, invocation.output_path, console);
}

ToolExit ReportMisuse(const absl::Status& fault, Console& console) {
  console.Complain(fmt::format("{}; see --help", Message(fault)));
  return ToolExit::kMisused;
}

ToolExit ReportOutcome(const absl::Status& outcome, Console& console) {
  if (outcome.ok()) return ToolExit::kDone;
  const bool in_use = absl::IsUnavailable(outcome);
  console.Complain(fmt::format("{}{}", Message(outcome), in_use ? ": stop its server first" : ""));
  return IsDamage(outcome) ? ToolExit::kDamaged : ToolExit::kFailed;
}

}  // namespace

ToolExit RunTool(std::span<const std::string_view> arguments, Console& console) {
  RegisterBuiltInExtensions();
  const auto has = [&](std::string_view flag) { return absl::c_linear_search(arguments, flag); };
  if (has("--help") || has("-h")) {
    console.Show(kToolUsage);
    return ToolExit::kDone;
  }
  if (has("--version") || has("-v")) {
    console.Say("Spillway tool v={} (file format {})", SPILLWAY_VERSION, FileHeader::kVersion);
    return ToolExit::kDone;
  }
  if (!arguments.empty() && arguments[0] == "repl") {
    const absl::StatusOr<ReplOptions> options = ReplOptions::Parse(arguments.subspan(1));
    if (!options.ok()) return ReportMisuse(options.status(), console);
    return ReportOutcome(RunRepl(*options, console), console);
  }
  const absl::StatusOr<Invocation> invocation = ParseInvocation(arguments);
  if (!invocation.ok()) return ReportMisuse(invocation.status(), console);
  return ReportOutcome(Perform(*invocation, console), console);
}

}  // namespace spillway
