#pragma once

#include <functional>
#include <string>
#include <vector>

#include "differential/generator.h"
#include "harness/server.h"

namespace spillway::compat {

// With what the differential test must leave out: chance, and expiry times that pass.
std::vector<Family> FamiliesWithChance();

// Sends seeded random commands to a server, and ignores the replies.
class RandomWriter {
 public:
  // It leaves out the commands that match any of the globs `unsuitable`, which are over a command
  // in lower case, with a space after each word.
  RandomWriter(const Server& server, std::vector<Family> families,
               std::vector<std::string> unsuitable);

  void Write(size_t count);

 private:
  bool Suits(const Command& command) const;

  Client client_;
  bool to_redis_;
  Generator generator_;
  std::vector<std::string> unsuitable_;
};

// Attaches the replica while the writes go on.
void ReplicateUnderWrites(const Server& replica, const Server& primary, RandomWriter& writer);

// What a server holds, as sorted lines.
using Describer = std::function<std::vector<std::string>()>;
void CheckDescriptionsAgree(const Describer& describe_copy, const Describer& describe_original);

}  // namespace spillway::compat
