#include "config/users/acl_file.h"

#include <algorithm>

#include "base/text/text.h"
#include "config/config_file.h"
#include "config/text_file.h"
#include "config/users/user_line.h"

namespace spillway {
namespace {

constexpr std::string_view kAclBlanks = " \t\v\f";

// In Redis's ACL files a quote is a letter like any other, in passwords too. But no rule starts
// with one, so a word that does is free to be read as in the configuration.
absl::StatusOr<std::string> TakeAclWord(std::string_view& rest) {
  const bool quoted = rest.starts_with('"');
  size_t end = 0;
  if (quoted) {
    for (++end; end < rest.size() && rest[end] != '"';) end += rest[end] == '\\' ? 2 : 1;
  }
  const std::string_view word = rest.substr(0, rest.find_first_of(kAclBlanks, end));
  rest.remove_prefix(word.size());
  if (!quoted) return std::string(word);
  const std::optional<Directive> unquoted = SplitWords(word);
  if (!unquoted) return Error("Unbalanced quotes");
  return unquoted->front();
}

// Empty for a comment or a blank line.
absl::StatusOr<Directive> ParseAclLine(std::string_view rest) {
  Directive words;
  for (size_t start = 0; (start = rest.find_first_not_of(kAclBlanks)) != std::string_view::npos;) {
    rest.remove_prefix(start);
    if (words.empty() && rest.starts_with('#')) break;
    ASSIGN_OR_RETURN(words.emplace_back(), TakeAclWord(rest));
  }
  if (words.empty() || (words.size() > 1 && EqualsIgnoreCase(words[0], "user"))) return words;
  // A line that was wrapped, or that lacks plain spaces, may have a password in its first word.
  return Error("the line should start with user keyword followed by the username; found {}",
               Quoted(words[0].substr(0, std::min<size_t>(words[0].find_first_of("><#!"), 64))));
}

}  // namespace

absl::Status ReadAclFile(const std::string& path, std::vector<UserLine>& users) {
  ASSIGN_OR_RETURN(const std::string text, ReadTextFile(path));
  const auto add = [&](const Directive& words, std::string_view place) {
    users.push_back({words[1], {words.begin() + 2, words.end()}, std::string(place)});
    return absl::OkStatus();
  };
  return ForEachDirective(text, path, ParseAclLine, add);
}

absl::Status WriteAclFile(const std::string& path, const UserTable& users) {
  std::string text;
  for (const auto& [name, user] : users) text.append(PrintUserLine(name, user)).append("\n");
  return ReplaceTextFile(path, text);
}

}  // namespace spillway
