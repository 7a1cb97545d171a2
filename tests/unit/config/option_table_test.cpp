#include <map>

#include <catch2/catch.hpp>
#include <fmt/format.h>

#include "config/config.h"
#include "server/generated_page.h"

namespace spillway {
namespace {

using Kind = OptionEffect::Kind;

std::string Names(const Option& option) {
  return Code(option.name) + (option.alias.empty() ? "" : " (" + Code(option.alias) + ")");
}

std::string OptionTables(const Config& config) {
  std::string working;
  std::map<std::string_view, std::vector<std::string>> lacking;
  std::vector<std::string> inert;
  for (const Option& option : config.options()) {
    if (option.effect.kind == Kind::kInert) {
      inert.push_back(Names(option));
    } else if (option.effect.kind == Kind::kLacking) {
      lacking[option.help].push_back(Names(option) + " " + Code(option.initial));
    } else {
      working += fmt::format("| {} | {} | {} | {} | {} |\n", Names(option),
                             option.name == "threads" ? "number" : Code(option.type.description),
                             option.name == "threads" ? "the cores" : Code(option.initial),
                             option.effect.kind == Kind::kLive ? "yes" : "no", option.help);
    }
  }
  std::string text =
      "\n## Options\n\n| option (alias) | value | default | `CONFIG SET` | meaning |\n"
      "| --- | --- | --- | --- | --- |\n" +
      working +
      "\n## Options that take one value\n\nAny other value stops the start.\n\n"
      "| option (alias) and its value | reason |\n| --- | --- |\n";
  for (const auto& [reason, names] : lacking) {
    text += fmt::format("| {} | {} |\n", fmt::join(names, "<br>"), reason);
  }
  return fmt::format("{}\n## Options without effect\n\n{}\n", text, fmt::join(inert, ",\n"));
}

TEST_CASE("the documentation has the option table of the code") {
  CheckGeneratedPage("configuration.md", OptionTables(Config()));
}

TEST_CASE("passwords, the hash seed and the user that a replica logs in as are secret") {
  const Config config;
  for (const Option& option : config.options()) {
    CAPTURE(option.name);
    const bool credential = option.type.description == "password" || option.name == "masteruser" ||
                            option.name == "hash-seed";
    CHECK(option.type.secret == credential);
  }
}

TEST_CASE("each name belongs to one option, which reads back what it prints") {
  const Config config;
  for (const Option& option : config.options()) {
    CAPTURE(option.name);
    CHECK(config.Find(option.name) == &option);
    if (!option.alias.empty()) CHECK(config.Find(option.alias) == &option);
    const std::string printed = config.Get(option.name).text;
    CHECK(option.type.parse(printed, {}).value_or(OptionValue{"refused"}).text == printed);
  }
}

}  // namespace
}  // namespace spillway
