#pragma once

#include <string>
#include <string_view>
#include <vector>

#include <absl/functional/function_ref.h>

#include "config/config.h"

namespace spillway {

// What a line of a file, or a flag, says: a name, then its values.
using Directive = std::vector<std::string>;

// Splits a line into words. The result is empty for a comment or a blank line.
absl::StatusOr<Directive> ParseConfigLine(std::string_view line);

using LineParser = absl::StatusOr<Directive> (*)(std::string_view line);
// `place` is "path:line".
using DirectiveVisitor =
    absl::FunctionRef<absl::Status(const Directive& words, std::string_view place)>;
// Parses and visits each line, and returns the faults of all. Parse errors get "path:line" in
// front.
absl::Status ForEachDirective(const std::string& text, std::string_view path, LineParser parse,
                              DirectiveVisitor visit);

// Stores what directives say in a Config. It goes on past a faulty one, and each line of an error
// starts with the place of its fault.
class ConfigReader {
 public:
  explicit ConfigReader(Config& config) : config_(config) {}

  absl::Status ReadFile(const std::string& path);
  // `path` only names the text in errors.
  absl::Status ReadText(const std::string& text, std::string_view path);
  absl::Status Follow(const Directive& words, std::string_view place);

 private:
  absl::Status Interpret(const Directive& words, std::string_view place);
  absl::Status Store(const Option& option, std::string text);
  absl::Status Include(const std::string& pattern);

  Config& config_;
  std::vector<const Option*> given_;
  int include_depth_ = 0;
};

}  // namespace spillway
