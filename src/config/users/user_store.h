#pragma once

#include <mutex>

#include "base/os/logger.h"
#include "config/config.h"
#include "dispatch/services.h"

namespace spillway {

// Loads the users that the configuration defines, and adds ACL LOAD and ACL SAVE.
class UserStore {
 public:
  UserStore(const Config& config, Services& services, Logger& logger);

  // Changes nothing if it fails. The command table must be complete.
  absl::Status Load(const Session* caller = nullptr);

 private:
  absl::Status ExpectFile() const;
  absl::Status LoadCommand(ServerCall& call);
  absl::Status SaveCommand(ServerCall& call);

  const Config& config_;
  Services& services_;
  Logger& logger_;
  std::mutex save_mutex_;  // keeps two ACL SAVEs from writing in the wrong order
};

}  // namespace spillway
