#include "command/command_docs.h"

#include <algorithm>
#include <array>

#include "base/text/text.h"
#include "command/command_traits.h"
#include "command/syntax.h"
#include "resp/reply_writer.h"

namespace spillway {
namespace {

// In the syntax of a command that has keys, an argument with one of these names is a key.
constexpr auto kNamesOfKeys =
    std::to_array<std::string_view>({"key", "key1", "key2", "newkey", "source", "sourcekey", "src",
                                     "destination", "destkey", "dst"});

std::string ArgumentName(const SyntaxNode& node) {
  if (!node.name.empty()) return std::string(node.name);
  if (!node.token.empty()) return LowerCase(node.token);
  std::string name;
  for (const SyntaxNode& child : node.children) {
    name += name.empty() ? "" : "-";
    name += ArgumentName(child);
  }
  return name;
}

class ArgumentDocsWriter {
 public:
  ArgumentDocsWriter(ReplyWriter& reply, const Command& command)
      : reply_(reply), key_specs_(command.keys.specs.size()) {}

  void WriteAll(const std::vector<SyntaxNode>& nodes) {
    reply_.Array(nodes.size());
    for (const SyntaxNode& node : nodes) Write(node);
  }

 private:
  void Write(const SyntaxNode& node) {
    MapWriter map(reply_);
    map.Key("name").Bulk(ArgumentName(node));
    map.Key("type").Bulk(TypeOf(node));
    // Keys come in the order of their specs, and a STORE option's is the last.
    if (IsKey(node)) {
      const size_t spec = node.token == "STORE" && node.name != "key" ? key_specs_ : keys_seen_++;
      map.Key("key_spec_index").Integer(std::min(spec, key_specs_ - 1));
    }
    if (!node.token.empty()) map.Key("token").Bulk(node.token);
    std::vector<std::string_view> flags;
    if (node.optional) flags.emplace_back("optional");
    if (node.multiple) flags.emplace_back("multiple");
    if (node.repeats_token) flags.emplace_back("multiple_token");
    if (!flags.empty()) WriteNameSet(map.Key("flags"), flags);
    if (node.children.empty()) return;
    map.Key("arguments");
    WriteAll(node.children);
  }

  bool IsKey(const SyntaxNode& node) const {
    return key_specs_ != 0 && std::ranges::count(kNamesOfKeys, node.name) != 0;
  }

  std::string_view TypeOf(const SyntaxNode& node) const {
    switch (node.kind) {
      case SyntaxNode::Kind::kPureToken:
        return "pure-token";
      case SyntaxNode::Kind::kOneOf:
        return "oneof";
      case SyntaxNode::Kind::kBlock:
        return "block";
      case SyntaxNode::Kind::kValue:
        break;
    }
    return IsKey(node) ? "key" : "string";
  }

  ReplyWriter& reply_;
  size_t key_specs_;
  size_t keys_seen_ = 0;
};

}  // namespace

void WriteCommandDocs(ReplyWriter& reply, const Command& command) {
  reply.Bulk(command.name);
  MapWriter map(reply);
  map.Key("summary").Bulk(command.summary);
  map.Key("group").Bulk(command.group.name);
  if (!command.syntax.empty()) {
    ArgumentDocsWriter(map.Key("arguments"), command).WriteAll(ParseSyntax(command.syntax));
  }
  if (command.subcommands.empty()) return;
  map.Key("subcommands").Map(command.subcommands.size());
  for (const Command* subcommand : command.subcommands) WriteCommandDocs(reply, *subcommand);
}

}  // namespace spillway
