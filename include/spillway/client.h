#pragma once

#include <chrono>
#include <initializer_list>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "spillway/reply.h"
#include "spillway/result.h"

namespace spillway::embed {

// What a connection is to the server: it has its own selected database, MULTI queue, watched keys
// and subscriptions. It starts in database 0, with the reply types of RESP3. One thread at a time
// may use it. It may outlive its Store, and its calls then fail with CLOSED.
class Client {
 public:
  // One that has been moved from may only be assigned to or destroyed.
  Client(Client&& other) noexcept;
  Client& operator=(Client&& other) noexcept;
  ~Client();

  // Runs any command. An error reply is a failure. A blocking command blocks the calling thread.
  // SUBSCRIBE and its kind answer OK, and leave their confirmations to Receive.
  Result<Reply> Execute(std::initializer_list<std::string_view> words) noexcept;
  Result<Reply> Execute(std::span<const std::string_view> words) noexcept;
  Result<Reply> Execute(std::span<const std::string> words) noexcept;

  // The oldest message from a subscription or MONITOR, or nothing if none comes within `timeout`.
  Result<std::optional<Reply>> Receive(std::chrono::milliseconds timeout) noexcept;

  // As SELECT left it.
  int database() const noexcept;
  // Whether it is between MULTI and EXEC.
  bool in_transaction() const noexcept;

 private:
  friend class Store;
  struct State;

  explicit Client(std::unique_ptr<State> state);

  std::unique_ptr<State> state_;
};

}  // namespace spillway::embed
