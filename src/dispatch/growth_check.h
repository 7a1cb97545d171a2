#pragma once

#include <cstddef>
#include <string>
#include <unordered_map>
#include <unordered_set>

#include "dispatch/request.h"
#include "session/server_call.h"
#include "session/session.h"

// Tells the writes that add data from those that do not. A full disk, and a value that has outgrown
// RAM, refuse only the first kind, so that what is stored can be drained.
namespace spillway {

// `flags` are those of a command that writes, or of all the commands in a transaction.
inline bool MayAddData(CommandFlags flags) { return (flags & (kDenyOom | kAddsName)) != 0; }

// An OOM error if the request, or a command in the queue that it runs, would add to a value that is
// too large to grow. Its values are in RAM.
absl::Status CheckValuesMayGrow(Transaction& transaction, const Session& session,
                                const Request& request);

// Does what CheckValuesMayGrow does, for the commands of scripts. A script that has written is not
// cut short, so one that opens with a harmless write could add data without end. Such a script is
// remembered, and is refused at that first write from its next run on, for as long as the lack of
// room lasts.
class ScriptGrowth {
 public:
  // Begin is called at a script's first write, and End when the script is over.
  void Begin(const ServerCall& script, const Command& first_write) {
    script_ = &script;
    first_write_ = &first_write;
  }
  void End() { script_ = nullptr; }

  // Whether the running script is known to add data to a full disk.
  bool fills_disk() const { return !filling_disk_.empty() && filling_disk_.contains(Id()); }
  void NoteFillsDisk();

  // For each write of the running script, once its values are in RAM.
  absl::Status CheckValues(ServerCall& call, bool is_first_write);

 private:
  struct KeyName {
    int db;
    std::string name;
  };

  size_t Id() const;

  const ServerCall* script_ = nullptr;
  const Command* first_write_ = nullptr;
  std::unordered_set<size_t> filling_disk_;
  std::unordered_map<size_t, KeyName> overgrowing_;  // with the key that each has added to
};

}  // namespace spillway
