#include "config/config_file.h"

#include <glob.h>

#include <cerrno>
#include <functional>
#include <memory>
#include <sstream>

#include <fmt/format.h>

#include "base/text/text.h"
#include "config/faults.h"
#include "config/text_file.h"

namespace spillway {
namespace {

using DirectiveValues = std::span<const std::string>;

constexpr size_t kLongestWordShown = 64;

// Quoting shows invisible characters.
std::string ShownWord(std::string_view word) { return Quoted(word.substr(0, kLongestWordShown)); }

// Returns only the first word, since what follows a space or an equals sign may be a password.
std::string_view LeadingName(std::string_view text) {
  return text.substr(0, std::min(text.find_first_of("= \t"), kLongestWordShown));
}

absl::Status UnknownOptionError(std::string_view given, const Config& config) {
  const std::string_view name = LeadingName(given);
  std::vector<std::string_view> known = {"include", "rename-command", "user"};
  for (const Option& option : config.options()) {
    known.push_back(option.name);
    if (!option.alias.empty()) known.push_back(option.alias);
  }
  const std::optional<std::string_view> nearest = NearestName(name, known);
  if (!nearest) return Error("unknown option {}; --help lists them all", ShownWord(name));
  if (EqualsIgnoreCase(name, *nearest)) return Error("{}: put a space before the value", *nearest);
  return Error("unknown option {}; the nearest is \"{}\", and --help lists them all",
               ShownWord(name), *nearest);
}

// The error callback of glob(). An unreadable folder fails the start, since one of its files may
// set the password.
int StopsListing(const char* /*folder*/, int error) {
  return error == ENOENT || error == ENOTDIR ? 0 : 1;
}

absl::Status ExpectValues(std::string_view name, DirectiveValues values, size_t count,
                          bool secret = false) {
  if (values.size() == count) return absl::OkStatus();
  std::string advice;
  if (values.size() > count) {
    advice = fmt::format("{}; {}", secret ? "" : ", from " + ShownWord(values[count]) + " on",
                         values[count].starts_with('#') ? "a comment needs a line of its own"
                                                        : "a value with spaces needs quotes");
  }
  return Error("{}: wrong number of arguments, {} instead of {}{}", name, values.size(), count,
               advice);
}

}  // namespace

absl::StatusOr<Directive> ParseConfigLine(std::string_view line) {
  const size_t start = line.find_first_not_of(" \t");
  if (start == std::string_view::npos || line[start] == '#') return Directive();
  std::optional<Directive> words = SplitWords(line);
  if (words) return *std::move(words);
  return Error("Unbalanced quotes in configuration line, which starts with {}",
               ShownWord(LeadingName(line.substr(start))));
}

absl::Status ForEachDirective(const std::string& text, std::string_view path, LineParser parse,
                              DirectiveVisitor visit) {
  if (text.find('\0') != std::string::npos)
    return Error("'{}' is not text, since it has a zero byte; save it as UTF-8", path);
  std::istringstream lines(text);
  Faults faults;
  int number = 1;
  for (std::string line; !faults.full() && std::getline(lines, line); ++number) {
    const std::string place = fmt::format("{}:{}", path, number);
    const absl::StatusOr<Directive> words = parse(line);
    faults.Add(words.status(), place);
    if (words.ok() && !words->empty()) faults.Add(visit(*words, place));
  }
  return faults.status();
}

absl::Status ConfigReader::ReadFile(const std::string& path) {
  ASSIGN_OR_RETURN(const std::string text, ReadTextFile(path));
  return ReadText(text, path);
}

absl::Status ConfigReader::ReadText(const std::string& text, std::string_view path) {
  return ForEachDirective(text, path, ParseConfigLine,
                          std::bind_front(&ConfigReader::Follow, this));
}

absl::Status ConfigReader::Follow(const Directive& words, std::string_view place) {
  Faults faults;
  faults.Add(Interpret(words, place), place);
  return faults.status();
}

absl::Status ConfigReader::Interpret(const Directive& words, std::string_view place) {
  const std::string name = LowerCase(words[0]);
  const DirectiveValues values = std::span(words).subspan(1);
  if (name == "include") {
    RETURN_IF_ERROR(ExpectValues(name, values, 1));
    ++include_depth_;
    absl::Status status = Include(values[0]);
    --include_depth_;
    return status;
  }
  if (name == "rename-command") {
    RETURN_IF_ERROR(ExpectValues(name, values, 2));
    config_.AddRename({values[0], values[1], std::string(place)});
    return absl::OkStatus();
  }
  if (name == "user") {
    if (values.empty()) return Error("user: a name must follow");
    config_.AddUser({values[0], {values.begin() + 1, values.end()}, std::string(place)});
    return absl::OkStatus();
  }
  if (name == "loadmodule") {
    return Error("loadmodule: this server loads no modules; found {}",
                 ShownWord(values.empty() ? "" : values[0]));
  }

  const Option* const option = config_.Find(name);
  if (option == nullptr) return UnknownOptionError(words[0], config_);
  const OptionType& type = option->type;
  if (values.empty() || !type.many_words)
    RETURN_IF_ERROR(ExpectValues(name, values, 1, type.secret));
  const std::string text = fmt::format("{}", fmt::join(values, " "));
  const absl::Status status = Store(*option, text);
  if (status.ok()) return absl::OkStatus();
  std::string_view fault = Message(status);
  if (fault.ends_with('.')) fault.remove_suffix(1);  // as some of Redis's messages do
  return Error("{}: {}{}", name, fault, type.secret ? "" : "; found " + ShownWord(text));
}

absl::Status ConfigReader::Store(const Option& option, std::string text) {
  if (std::ranges::find(given_, &option) == given_.end()) {
    given_.push_back(&option);
  } else if (option.type.adds_up && !text.empty()) {
    text.insert(0, config_.Get(option.name).text + " ");
  }
  return config_.Set(option, text);
}

// A pattern may match nothing, but a plain name must exist.
absl::Status ConfigReader::Include(const std::string& pattern) {
  constexpr int kDeepestInclude = 8;
  if (include_depth_ > kDeepestInclude)
    return Error("files include each other, or are nested too deeply");
  // Redis enters `dir` as soon as it reads that line.
  const std::string path = config_.WorkingDirectory() / pattern;
  if (pattern.find_first_of("*?[") == std::string::npos) return ReadFile(path);
  glob_t matches{};
  const std::unique_ptr<glob_t, void (*)(glob_t*)> owner(&matches, globfree);
  // NOLINTNEXTLINE(concurrency-mt-unsafe): only the expansion of "~", which is off, is unsafe.
  const int result = glob(path.c_str(), 0, StopsListing, &matches);
  if (result != 0 && result != GLOB_NOMATCH) return Error("Can't list '{}'", path);
  Faults faults;
  for (const char* match : std::span(matches.gl_pathv, matches.gl_pathc)) {
    if (!faults.full()) faults.Add(ReadFile(match));
  }
  return faults.status();
}

}  // namespace spillway
