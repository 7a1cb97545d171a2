#include "tool/command_line.h"

#include <CLI/CLI.hpp>
#include <chrono>
#include <filesystem>
#include <limits>
#include <optional>
#include <string>
#include <vector>

#include "backends/file/format/file_header.h"
#include "backends/file/live_file.h"
#include "base/text/numbers.h"
#include "extensions/extension.h"
#include "tool/actions.h"
#include "tool/damage.h"
#include "tool/repl/repl.h"
#include "tool/time_argument.h"

namespace spillway {
namespace {

struct Invocation {
  std::string action;
  std::string path;
  std::optional<std::string> output_path;
  bool repair = false;
  std::optional<TargetServer> target;
  RewindTarget rewind;
  ReplOptions repl;
};

void DeclareActions(CLI::App& app, Invocation& to) {
  const CLI::Validator not_empty(
      [](const std::string& name) { return name.empty() ? "the file's name is empty" : ""; }, "");
  const auto add = [&](const char* name, const char* first_file, const char* help) {
    CLI::App* action = app.add_subcommand(name, help)->callback([&to, name] { to.action = name; });
    action->add_option(first_file, to.path)->check(not_empty)->required();
    return action;
  };
  add("inspect", "FILE",
      "Shows the file's sizes, index, history and keys, without reading it all.\n"
      "Given a file that import takes, says what it is and what it holds.");
  CLI::App* check =
      add("check", "FILE", "Verifies every record, the index and every value. Changes nothing.");
  CLI::Option* repair = check->add_flag(
      "--repair", to.repair, "Writes what can be saved of a damaged file to a new file.");
  check->add_option("--output", to.output_path, "That file, which must not exist (FILE.repaired).")
      ->check(not_empty)
      ->needs(repair);
  add("compact", "FILE",
      "Rewrites the file without its dead space, and so without the history in it.\n"
      "Needs room for the live data.");
  CLI::App* rewind = add("rewind", "FILE",
                         "Writes the data as of an earlier moment to a new file. Changes nothing\n"
                         "else, and works while a server has FILE open.");
  rewind->add_option_function<std::string>(
      "--to",
      [&](const std::string& time) {
        to.rewind.time = ParseIsoTime(time);
        if (!to.rewind.time)
          throw CLI::ValidationError("--to needs an ISO 8601 time, such as 2026-01-31T23:59:00Z");
      },
      "That moment in ISO 8601, such as 2026-01-31T23:59:00Z. Without Z or\n"
      "an offset it is local time.");
  rewind->add_flag("--before-last-flush", to.rewind.before_last_flush,
                   "Just before the last FLUSHALL or FLUSHDB, or the last one up to --to.");
  rewind->add_option("--output", to.output_path, "The new file, which must not exist.")
      ->check(not_empty)
      ->required();
  add("import", "SOURCE", "Makes FILE from an RDB file, an append-only file or folder, or scdb's.")
      ->add_option("FILE", to.output_path)
      ->required();
  CLI::App* save = add("export", "FILE", "Writes FILE's keys and functions to DUMP, an RDB file.");
  save->add_option("DUMP", to.output_path)->required();
  save->add_option_function<std::string>(
      "--target",
      [&](const std::string& name) {
        to.target = TargetServer::Parse(name);
        if (!to.target)
          throw CLI::ValidationError("--target needs redis, valkey, or one with its version");
      },
      "The server that will load it: redis, valkey, or one with its version,\n"
      "such as redis-7.2 (the server that the data came from, or else redis).");
  CLI::App* repl = add("repl", "FILE",
                       "Runs Redis commands from standard input, with no server: on FILE,\n"
                       "which is made if it does not exist, or else in memory.");
  repl->get_option("FILE")->required(false);
  repl->add_flag("--raw", to.repl.raw, "Prints replies without types or quotes.");
  repl->add_option_function<std::string>(
      "--maxmemory",
      [&](const std::string& size) {
        const int64_t bytes = ParseBytes(size).value_or(-1);
        if (bytes < 0) throw CLI::ValidationError("--maxmemory needs a size, such as 512mb");
        to.repl.store.memory_limit = bytes;
      },
      "Keeps at most this much in RAM, such as 512mb, and the rest in FILE.");
  repl->add_option("--databases", to.repl.store.databases, "How many databases there are (16).")
      ->check(CLI::Range(1, std::numeric_limits<int>::max()).description(""));
}

absl::Status Perform(const Invocation& invocation, Console& console) {
  const std::string& path = invocation.path;
  if (invocation.action == "repl") return RunRepl(invocation.repl, console);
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
  if (invocation.action == "rewind")
    return RewindFile(path, invocation.rewind, *invocation.output_path, console);
  if (invocation.action == "export")
    return ExportFile(path, *invocation.output_path, invocation.target, console);
  return CheckFile(path, invocation.output_path, console);
}

ToolExit ReportMisuse(std::string_view fault, Console& console) {
  console.Complain(fmt::format("{}; see --help", fault));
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
  CLI::App app("FILE is a Spillway data file, such as data.spillway, that no server has open.",
               "spillway-tool");
  app.footer("Exit status: 0 sound, repaired or done; 1 damaged; 2 wrong usage; 3 other failure.");
  app.set_help_flag();
  app.set_help_all_flag("-h,--help", "Display this help and exit");
  app.get_formatter()->label("TEXT", "VALUE");
  app.get_formatter()->label("Positionals", "Files");
  app.set_version_flag("-v,--version", fmt::format("Spillway tool v={} (file format {})",
                                                   SPILLWAY_VERSION, FileHeader::kVersion));
  app.require_subcommand(0, 1)->option_defaults()->take_last();
  Invocation invocation;
  DeclareActions(app, invocation);
  try {
    app.parse(std::vector<std::string>(arguments.rbegin(), arguments.rend()));
  } catch (const CLI::CallForAllHelp&) {
    console.Show(app.help("", CLI::AppFormatMode::All));
    return ToolExit::kDone;
  } catch (const CLI::CallForVersion& version) {
    console.Show(version.what());
    return ToolExit::kDone;
  } catch (const CLI::ParseError& error) {
    if (app.get_subcommands().empty() && !arguments[0].starts_with('-'))
      return ReportMisuse(fmt::format("unknown action '{}'", arguments[0]), console);
    return ReportMisuse(error.what(), console);
  }
  if (invocation.action.empty()) return ReportMisuse("say what to do", console);
  if (invocation.action == "rewind" && !invocation.rewind.time &&
      !invocation.rewind.before_last_flush)
    return ReportMisuse("rewind needs --to TIME or --before-last-flush", console);
  if (invocation.repair && !invocation.output_path)
    invocation.output_path = invocation.path + ".repaired";
  invocation.repl.store.file = invocation.path;
  // The REPL does not know what history the file's server is set to keep, so it gives up none.
  invocation.repl.store.history = std::chrono::seconds(FileSettings::kLongestHistory);
  invocation.repl.store.spill = !invocation.path.empty() && invocation.repl.store.memory_limit != 0;
  return ReportOutcome(Perform(invocation, console), console);
}

}  // namespace spillway
