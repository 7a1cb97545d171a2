#include "server/config/acl_options.h"

#include "server/worker_context.h"

namespace spillway {
namespace {

absl::Status ApplyPubSubDefault(NetworkContext& server, const OptionValue& value) {
  server.services.users.all_channels_by_default = value.number != 0;
  return absl::OkStatus();
}

absl::Status ApplyAclLogLength(NetworkContext& server, const OptionValue& value) {
  server.services.denials.max_len = value.number;
  return absl::OkStatus();
}

}  // namespace

std::vector<Option> AclOptions() {
  using enum OptionEffect::Kind;
  return {
      // CONFIG SET applies it last: undoing it could not bring back the passwords that it replaced.
      {"requirepass", TextOption("password"), "", OptionEffect{kLive},
       "The password of the default user."},
      {"aclfile", TextOption("path"), "", OptionEffect{kAtStart},
       "A file of users, read at the start and by ACL LOAD, and written by ACL SAVE."},
      {"acl-pubsub-default", ChoiceOption({{"allchannels", 1}, {"resetchannels", 0}}),
       "resetchannels", OptionEffect{kLive, ApplyPubSubDefault},
       "The channels that a new user or selector starts with."},
      {"acllog-max-len", IntegerOption(0, INT64_MAX), "128", OptionEffect{kLive, ApplyAclLogLength},
       "How many entries ACL LOG keeps."},
  };
}

}  // namespace spillway
