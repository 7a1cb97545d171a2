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

// The equivalent of a connection to the server: a Client has its own selected database, MULTI
// queue, watched keys and subscriptions. It starts in database 0, with the reply types of RESP3.
// One thread at a time may use it. It may outlive its Store, and its calls then fail with CLOSED.
class Client {
 public:
  // A Client that has been moved from may only be assigned to or destroyed.
  Client(Client&& other) noexcept;
  Client& operator=(Client&& other) noexcept;
  ~Client();

  // Runs any command. An error reply is a failure. A blocking command blocks the calling thread.
  // SUBSCRIBE and similar commands return OK, and their confirmations arrive through Receive.
  Result<Reply> Execute(std::initializer_list<std::string_view> words) noexcept;
  Result<Reply> Execute(std::span<const std::string_view> words) noexcept;
  Result<Reply> Execute(std::span<const std::string> words) noexcept;

  // The oldest message from a subscription or MONITOR, or nothing if none comes within `timeout`.
  Result<std::optional<Reply>> Receive(std::chrono::milliseconds timeout) noexcept;

  // The database that SELECT last chose.
  int database() const noexcept;
  // Whether the client is between MULTI and EXEC.
  bool in_transaction() const noexcept;

 private:
  friend class Store;
  struct State;

  explicit Client(std::unique_ptr<State> state);

  std::unique_ptr<State> state_;
};

}  // namespace spillway::embed
