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
    kAtStart,    // read once, at startup
    kProtected,  // read at startup only, since changing it could write files anywhere
    kLive,       // CONFIG SET can change it
    kInert,      // tunes a part of Redis that has no counterpart here
    kLacking,    // would turn on a feature that this server lacks
  };

  Kind kind;
  // Hands the value to the running server, and changes nothing if it fails. May be empty.
  std::function<absl::Status(ServerParts& server, const OptionValue& value)> apply;
};

// One row of the table behind the configuration file, the flags, CONFIG and --help.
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
