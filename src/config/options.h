#pragma once

#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "config/option_type.h"

namespace spillway {

struct ServerParts;

// When an option can be set, and what setting it does.
struct OptionEffect {
  enum class Kind : uint8_t {
    kAtStart,    // read once, while the server is put together
    kProtected,  // the same, and a client that could change it could write files anywhere
    kLive,
    kInert,    // tunes a part of Redis that has no counterpart here
    kLacking,  // would turn on such a part
  };

  Kind kind;
  // Changes nothing if it fails. Empty if there is nothing to tell the running server.
  std::function<absl::Status(ServerParts& server, const OptionValue& value)> apply;
};

// One row of the table that serves the file, the flags, CONFIG and --help.
struct Option {
  std::string_view name;
  OptionType type;
  std::string initial;
  OptionEffect effect;
  std::string_view help;
  std::string_view alias;
};

// The whole table, in the order of --help and of the documentation.
std::vector<Option> DeclareOptions();

}  // namespace spillway
