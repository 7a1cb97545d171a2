#pragma once

#include <string_view>
#include <vector>

namespace spillway {

// One argument of a command, in the terms of COMMAND DOCS.
struct SyntaxNode {
  enum class Kind : uint8_t { kValue, kPureToken, kOneOf, kBlock };

  bool operator==(const SyntaxNode&) const = default;

  Kind kind = Kind::kValue;
  std::string_view name;   // of a value
  std::string_view token;  // the fixed word that comes first, if any
  bool optional = false;
  bool multiple = false;
  bool repeats_token = false;
  std::vector<SyntaxNode> children;
};

// Reads the syntax of a row of the command table. The nodes hold views of it.
std::vector<SyntaxNode> ParseSyntax(std::string_view syntax);

}  // namespace spillway
