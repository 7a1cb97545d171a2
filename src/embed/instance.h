#pragma once

#include <unistd.h>

#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <utility>

#include "base/os/logger.h"
#include "base/sync/periodic_thread.h"
#include "embed/contexts.h"
#include "persistence/saver.h"
#include "spillway/client.h"
#include "spillway/options.h"
#include "spillway/result.h"

namespace spillway::embed {

// Puts the parts of a store together, as Server does for the server. A Store and its Clients share
// it. Thread-safe.
class Instance {
 public:
  static Result<std::shared_ptr<Instance>> Open(const Options& options);
  Instance(const Instance&) = delete;
  Instance& operator=(const Instance&) = delete;
  ~Instance() = default;

  Reception& reception() { return reception_; }
  ContextPool& contexts() { return contexts_; }

  // True in the child of a fork, where the instance has no threads and its file is the parent's. It
  // must then be left alone.
  bool orphaned() const { return getpid() != process_; }

  Status Compact();
  Status Close();

 private:
  explicit Instance(const Options& options);

  Status Start(const Options& options);
  // Registers the commands. This must precede the first dispatcher, which needs the whole table.
  Services& AddCommands();

  const pid_t process_ = getpid();
  Logger logger_;
  SystemClock clock_;
  Engine engine_;
  Services services_;
  Persistence persistence_;
  Saver saver_;
  std::function<void()> load_functions_;
  Reception reception_;
  ContextPool contexts_;
  std::mutex closing_;
  std::optional<Status> closed_;
  Dispatcher upkeep_dispatcher_;
  PeriodicThread upkeep_;
};

// The state of a Client. It keeps the instance alive, so that a Client may outlive its Store.
struct Client::State {
  explicit State(std::shared_ptr<Instance> shared)
      : instance(std::move(shared)), caller(instance->reception()) {}

  std::shared_ptr<Instance> instance;
  Caller caller;
};

}  // namespace spillway::embed
