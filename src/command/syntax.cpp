#include "command/syntax.h"

#include <algorithm>
#include <span>
#include <utility>

#include <absl/strings/ascii.h>

namespace spillway {
namespace {

using SyntaxNodes = std::vector<SyntaxNode>;

// Makes one node that stands for all of `nodes`, and that may still be given flags of its own.
SyntaxNode AsOneNode(SyntaxNodes nodes) {
  if (nodes.size() == 1 && !nodes.front().optional) return std::move(nodes.front());
  return {.kind = SyntaxNode::Kind::kBlock, .children = std::move(nodes)};
}

// "COUNT count" is one argument, with a token.
SyntaxNodes JoinTokens(SyntaxNodes nodes) {
  SyntaxNodes joined;
  for (SyntaxNode& node : nodes) {
    const bool follows_token = !joined.empty() && !joined.back().optional &&
                               joined.back().kind == SyntaxNode::Kind::kPureToken;
    if (follows_token && node.token.empty() && !node.optional) {
      node.token = joined.back().token;
      joined.pop_back();
    }
    joined.push_back(std::move(node));
  }
  return joined;
}

// Adds "[repeated ...]", which after the same words once means one or more of them.
void AddRepetition(SyntaxNodes& nodes, SyntaxNodes repeated) {
  const bool required = nodes.size() >= repeated.size() &&
                        std::ranges::equal(std::span(nodes).last(repeated.size()), repeated);
  if (required) nodes.resize(nodes.size() - repeated.size());
  SyntaxNode node = AsOneNode(JoinTokens(std::move(repeated)));
  node.multiple = true;
  node.repeats_token = !node.token.empty();
  node.optional = !required;
  nodes.push_back(std::move(node));
}

class SyntaxParser {
 public:
  explicit SyntaxParser(std::string_view syntax) : rest_(syntax) {}

  // Parses up to the end of the enclosing brackets. Sets `repeats` if "..." comes last.
  SyntaxNodes Choice(bool& repeats) {
    SyntaxNodes nodes = Sequence(repeats);
    if (Peek() != "|") return nodes;
    SyntaxNode choice{.kind = SyntaxNode::Kind::kOneOf};
    choice.children.push_back(AsOneNode(JoinTokens(std::move(nodes))));
    while (Peek() == "|") {
      Next();
      choice.children.push_back(AsOneNode(JoinTokens(Sequence(repeats))));
    }
    return {std::move(choice)};
  }

 private:
  SyntaxNodes Sequence(bool& repeats) {
    SyntaxNodes nodes;
    while (!Peek().empty() && Peek() != "|" && Peek() != "]" && Peek() != ">") {
      const std::string_view word = Next();
      if (word == "...") {
        repeats = true;
      } else if (word == "[" || word == "<") {
        AddGroup(nodes, word == "[");
      } else if (std::ranges::any_of(word, absl::ascii_islower)) {
        nodes.push_back({.name = word});
      } else {
        nodes.push_back({.kind = SyntaxNode::Kind::kPureToken, .token = word});
      }
    }
    return nodes;
  }

  void AddGroup(SyntaxNodes& nodes, bool optional) {
    bool repeats = false;
    SyntaxNodes inner = Choice(repeats);
    Next();
    if (repeats) return AddRepetition(nodes, std::move(inner));
    nodes.push_back(AsOneNode(JoinTokens(std::move(inner))));
    nodes.back().optional = optional;
  }

  std::string_view Peek() {
    rest_.remove_prefix(std::min(rest_.find_first_not_of(' '), rest_.size()));
    return rest_.substr(0, std::max<size_t>(rest_.find_first_of(" []<>|"), 1));
  }

  std::string_view Next() {
    const std::string_view word = Peek();
    rest_.remove_prefix(word.size());
    return word;
  }

  std::string_view rest_;
};

}  // namespace

std::vector<SyntaxNode> ParseSyntax(std::string_view syntax) {
  bool repeats = false;
  return JoinTokens(SyntaxParser(syntax).Choice(repeats));
}

}  // namespace spillway
