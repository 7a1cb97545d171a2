#pragma once

#include <fstream>
#include <string>
#include <string_view>

#include <absl/strings/str_replace.h>
#include <catch2/catch.hpp>

#include "harness/project.h"
#include "harness/system.h"

namespace spillway {

// For a cell of a table.
inline std::string Code(std::string_view text) {
  return text.empty() ? "`\"\"`"
                      : "`" + absl::StrReplaceAll(std::string(text), {{"|", "\\|"}}) + "`";
}

// Checks that `generated` is what follows the mark in a page under docs/. With
// SPILLWAY_UPDATE_DOCS=1 it first writes it there.
inline void CheckGeneratedPage(const std::string& name, const std::string& generated) {
  const std::string path = compat::ProjectPath("docs/" + name);
  const std::string page = compat::ReadFile(path);
  const size_t mark = page.find("<!-- The rest is generated");
  REQUIRE(mark != std::string::npos);
  const std::string expected = page.substr(0, page.find('\n', mark) + 1) + generated;
  if (!compat::EnvironmentOr("SPILLWAY_UPDATE_DOCS", "").empty()) std::ofstream(path) << expected;

  INFO("To update " << name << ": SPILLWAY_UPDATE_DOCS=1 server_test");
  CHECK((compat::ReadFile(path) == expected));
}

}  // namespace spillway
