// The options that concern remote memory.

#include "config/options/option_groups.h"
#include "net/remote_tier.h"

namespace spillway {
namespace {

absl::StatusOr<OptionValue> ParseNodeList(std::string_view text, const OptionValue&) {
  ASSIGN_OR_RETURN(const std::vector<NodeAddress> nodes, ParseNodeAddresses(text));
  OptionValue value;
  for (const NodeAddress& node : nodes) value.text += (value.text.empty() ? "" : ",") + node.text();
  return value;
}

OptionType NodeListOption() { return {"host:port,...", ParseNodeList, /*many_words=*/true}; }

void ApplyNodeList(NetworkContext& server, const OptionValue& value) {
  server.remote.SetNodes(ParseNodeAddresses(value.text).value());
}

}  // namespace

std::vector<Option> RemoteOptions() {
  return {
      {"remote-memory", NodeListOption(), "", Live(ApplyNodeList),
       "The memory nodes for spill-to remote. One that is taken off the list is drained first."},
      {"remote-password", Secret(TextOption("password")), "", Live(&RemoteSettings::password),
       "The password of the memory nodes."},
      {"remote-copies", IntegerOption(1, 2), "1", Live(&RemoteSettings::copies),
       "How many nodes hold each spilled value."},
      {"remote-timeout", IntegerOption(100, 600'000), "3000", Live(&RemoteSettings::timeout),
       "The milliseconds of silence after which a node, and all that it holds, is given up."},
      {"remote-provider", ChoiceOption({{"tcp", 0}, {"verbs", 1}, {"efa", 2}}), "tcp", AtStart(),
       "The libfabric provider, which must be the nodes' too."},
  };
}

}  // namespace spillway
