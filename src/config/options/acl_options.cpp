// The options that concern users and their rights.

#include "admin/debug/debug_command.h"
#include "config/options/option_groups.h"

namespace spillway {

std::vector<Option> AclOptions() {
  return {
      // CONFIG SET applies it last: undoing it could not bring back the passwords that it replaced.
      {"requirepass", Secret(TextOption("password")), "", OptionEffect{OptionEffect::Kind::kLive},
       "The password of the default user."},
      {"aclfile", TextOption("path"), "", AtStart(),
       "A file of users, read at the start and by ACL LOAD, and written by ACL SAVE."},
      {"acl-pubsub-default", ChoiceOption({{"allchannels", 1}, {"resetchannels", 0}}),
       "resetchannels", Live(&Users::all_channels_by_default),
       "The channels that a new user or selector starts with."},
      {"acllog-max-len", CountOption(), "128", Live(&DenialLog::max_len),
       "How many entries ACL LOG keeps."},
      {"enable-debug-command",
       ChoiceOption({{"no", DebugAccess::kNobody},
                     {"yes", DebugAccess::kEverybody},
                     {"local", DebugAccess::kLocal}}),
       "no", AtStart(), "Allows DEBUG, with local only over loopback and the Unix socket."},
  };
}

}  // namespace spillway
