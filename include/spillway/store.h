#pragma once

#include <chrono>
#include <initializer_list>
#include <memory>
#include <span>
#include <string>
#include <string_view>

#include "spillway/client.h"
#include "spillway/options.h"
#include "spillway/reply.h"
#include "spillway/result.h"

namespace spillway::embed {

class Instance;

// A Spillway database inside this process. Any number of threads may call it at once. Keys and
// values are any bytes, and its own calls work in database 0. With a file, whatever a call has
// written or seen by the time it returns survives the death of the process.
//
// No call throws. If the heap runs out, the process ends.
class Store {
 public:
  static Result<Store> Open(const Options& options = {}) noexcept;

  // A Store that has been moved from may only be assigned to or destroyed.
  Store(Store&& other) noexcept;
  Store& operator=(Store&& other) noexcept;
  // The destructor closes the store.
  ~Store();

  // Replaces whatever the key held, and its TTL. `ttl` must be positive.
  Status Set(std::string_view key, std::string_view value) noexcept;
  Status Set(std::string_view key, std::string_view value, std::chrono::milliseconds ttl) noexcept;
  template <typename Count, typename Period>
  Status Set(std::string_view key, std::string_view value,
             std::chrono::duration<Count, Period> ttl) noexcept {
    return Set(key, value, std::chrono::ceil<std::chrono::milliseconds>(ttl));
  }
  // Returns whether the key exists. `value` gets its string, or else is emptied; it keeps its
  // capacity, so reading into the same string repeatedly allocates nothing.
  Result<bool> Get(std::string_view key, std::string& value) noexcept;
  // Returns whether the key existed.
  Result<bool> Delete(std::string_view key) noexcept;

  // Deletes every key of every database.
  Status Clear() noexcept;
  // Rewrites the file without its dead space, while other threads go on. Fails if there is no file.
  Status Compact() noexcept;

  // Runs one command, as in Execute({"HSET", "user:1", "name", "Ada"}), with the reply types of
  // RESP3. An error reply is a failure. A blocking command blocks the calling thread. Commands on
  // the state of a connection, such as SELECT, MULTI and SUBSCRIBE, are refused: they need a
  // Client.
  Result<Reply> Execute(std::initializer_list<std::string_view> words) noexcept;
  Result<Reply> Execute(std::span<const std::string_view> words) noexcept;
  Result<Reply> Execute(std::span<const std::string> words) noexcept;

  Client Connect() noexcept;

  // Waits for the calls that are running, and syncs and releases the file. Blocked calls, and all
  // later ones, fail with CLOSED. A script that has not written is killed. Closing again gives the
  // same result as the first time.
  Status Close() noexcept;

 private:
  explicit Store(std::shared_ptr<Instance> instance);

  std::shared_ptr<Instance> instance_;
};

}  // namespace spillway::embed
