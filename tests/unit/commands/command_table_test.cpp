// What every row of the table must get right, so that a new command need not have such tests.

#include <string>
#include <vector>

#include <fmt/core.h>

#include "command/command.h"
#include "command/command_docs.h"
#include "commands/mirrored_keyspace.h"

namespace spillway {
namespace {

TEST_CASE_METHOD(MirroredKeyspace, "COMMAND DOCS shows a key for each fixed run of keys") {
  for (const Command& command : services.commands.all()) {
    ByteBuffer bytes;
    ReplyWriter reply(bytes, Protocol::kResp3);
    WriteCommandDocs(reply, command);
    const std::string docs(bytes.view());
    for (size_t index = 0; index < command.keys.specs.size(); ++index) {
      const KeySpec& spec = command.keys.specs[index];
      const bool optional = spec.kind == KeySpec::Kind::kUnknown || !spec.keyword.empty();
      if (optional || (spec.flags & kKeyNotKey) != 0) continue;
      INFO(command.name);
      CHECK_THAT(docs, Catch::Contains(fmt::format("key_spec_index\r\n:{}\r\n", index)));
    }
  }
}

TEST_CASE_METHOD(MirroredKeyspace, "A row says which words are secret") {
  using Words = std::vector<std::string_view>;
  const auto shown = [&](const Words& words) {
    return Redacted(*services.commands.Resolve(words), words);
  };
  constexpr std::string_view kHidden = "(redacted)";
  CHECK(shown({"AUTH", "ann", "pw"}) == Words{"AUTH", kHidden, kHidden});
  CHECK(shown({"HELLO", "3", "AUTH", "ann", "pw", "SETNAME", "n"}) ==
        Words{"HELLO", "3", "AUTH", kHidden, kHidden, "SETNAME", "n"});
  CHECK(shown({"ACL", "DRYRUN", "ann", "AUTH", "pw"}) ==
        Words{"ACL", "DRYRUN", "ann", "AUTH", kHidden});
  CHECK(shown({"SET", "auth", "v"}) == Words{"SET", "auth", "v"});
}

}  // namespace
}  // namespace spillway
