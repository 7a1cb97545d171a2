#pragma once

#include "base/file_descriptor.h"
#include "commands/call.h"
#include "persistence/saver.h"

namespace spillway {

// SHUTDOWN, which asks the main thread to stop the server.
class Shutdown {
 public:
  // Adds the command.
  Shutdown(Services& services, Saver& saver);

  // Readable once it has been asked for.
  int fd() const { return event_.get(); }
  bool waits_for_replicas() const { return !now_; }

 private:
  absl::Status Handle(Call& call);
  void Request(bool now);

  Services& services_;
  Saver& saver_;
  FileDescriptor event_;
  Relaxed<bool> now_;
};

}  // namespace spillway
