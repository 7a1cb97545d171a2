#pragma once

#include <string>

#include "base/os/logger.h"
#include "dispatch/dispatcher.h"
#include "extensions/extension.h"
#include "support/target.h"

namespace spillway::fuzz {

struct StillClock final : Clock {
  static constexpr Millis kStart = 1'700'000'000'000;

  int64_t NowMicros() const override { return 1000 * now; }

  Relaxed<Millis> now = kStart;
};

struct QuietLogger : Logger {
  QuietLogger() { set_level(LogLevel::kNothing); }
};

// A real engine and dispatcher, with scripts. The commands that reach outside the process, such as
// MIGRATE, SAVE, CONFIG and SHUTDOWN, belong to higher layers and are not in its table.
struct Instance {
  static constexpr int kDatabases = 3;

  Instance();

  QuietLogger logger;
  StillClock clock;
  Engine engine{{.databases = kDatabases}, clock};
  Services services{engine, AddCommandsAndExtensions};
  std::function<void()> load_functions;
  Dispatcher dispatcher{services};
};

// A client of an Instance with no socket, which checks the form of all that it is sent.
class Client final : private ClientLink {
 public:
  explicit Client(Instance& instance);
  Client(const Client&) = delete;
  Client& operator=(const Client&) = delete;
  ~Client() override { dispatcher_.Disconnect(session_); }

  bool ended() const { return session_.closing || session_.mailbox.killed(); }

  // Returns the output, which must be whole replies, and as many as the command must give. If the
  // client is still blocked by its last command, that times out first.
  std::string Call(const Texts& words);
  // Ends a wait, and checks the messages that have come.
  void Flush();

 private:
  void Wake() override {}
  bool Gone() const override { return false; }

  Dispatcher& dispatcher_;
  Session session_;
};

}  // namespace spillway::fuzz
