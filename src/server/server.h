#pragma once

#include "base/clock.h"
#include "base/logger.h"
#include "commands/services.h"
#include "engine/engine.h"
#include "persistence/saver.h"
#include "replication/replication.h"
#include "server/acceptor.h"
#include "server/config/config.h"
#include "server/info/traffic_info.h"
#include "server/metrics/metrics_port.h"
#include "server/remote/remote_tier.h"
#include "server/shutdown.h"
#include "server/supervision.h"
#include "server/tls/tls_port.h"
#include "server/users/user_store.h"
#include "server/worker_pool.h"

namespace spillway {

// Puts the parts together and runs them.
class Server {
 public:
  Server(Config& config, Supervision& supervision);
  Server(const Server&) = delete;
  Server& operator=(const Server&) = delete;
  ~Server() { StopThreads(); }

  // Serves until SIGTERM, SIGINT or SHUTDOWN. The calling thread accepts the connections, and must
  // be the only one in the process so far.
  absl::Status Run();

  // The first step of Run: enters `dir`, renames commands and checks the users. Returns the faults
  // of all three.
  absl::Status ResolveNames();

  const CommandTable& commands() const { return services_.commands; }

 private:
  ReplicationHost HostForReplication();
  void NoteNewPrimary(const std::string& host_and_port);
  absl::Status Configure();
  absl::Status Serve();
  absl::Status OpenData(int signals);
  // Returns the sockets of the clients that were blocked.
  std::vector<FileDescriptor> StopThreads();
  absl::Status AcceptUntilStopped(int signals);
  [[noreturn]] void ExitInsideScript();

  Config& config_;
  Supervision& supervision_;
  Logger logger_;
  SystemClock clock_;
  Engine engine_;
  Services services_;
  UserStore users_{config_, services_, logger_};
  RemoteTier remote_;
  Persistence persistence_;
  Saver saver_;
  TlsPort tls_;
  Replication replication_;
  NetworkContext network_;
  WorkerPool workers_;
  Acceptor acceptor_;
  TrafficInfo traffic_;
  MetricsPort metrics_{network_};
  Shutdown shutdown_{services_,    persistence_, saver_,
                     replication_, logger_,      [this] { ExitInsideScript(); }};
  std::function<void()> load_functions_;
};

}  // namespace spillway
