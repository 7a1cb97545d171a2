#pragma once

#include <string>
#include <string_view>

#include "base/os/file_descriptor.h"
#include "base/os/logger.h"
#include "config/config.h"
#include "config/option_values.h"

namespace spillway {

// Deals with whatever started the process: `daemonize`, `pidfile` and `supervised`.
class Supervision {
 public:
  explicit Supervision(const Config& config);
  Supervision(const Supervision&) = delete;
  Supervision& operator=(const Supervision&) = delete;
  ~Supervision() { RemovePidFile(); }

  // Call before any thread starts. In a daemon only the child returns; the parent exits when the
  // child is ready or has failed, with a status that says which.
  absl::Status DetachIfDaemon();

  void AnnounceLoading(Logger& logger) const;
  void AnnounceReady(Logger& logger);
  void AnnounceStopping(Logger& logger) const;
  void RemovePidFile() const;

 private:
  void WritePidFile(Logger& logger);
  void TellSystemd(std::string_view news, Logger& logger) const;

  const Config& config_;
  Supervisor supervisor_;  // the one that was found, which may differ from the option
  FileDescriptor parent_;
  std::string written_pid_file_;
};

}  // namespace spillway
