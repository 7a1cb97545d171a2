#pragma once

#include <atomic>
#include <cstdint>
#include <mutex>
#include <optional>
#include <string_view>
#include <utility>

#include "base/memory/byte_buffer.h"
#include "engine/transaction.h"

namespace spillway {

// A client's connection, as other threads may use it.
class ClientLink {
 public:
  virtual ~ClientLink() = default;

  // Tells the thread that serves the client to look in its mailbox.
  virtual void Wake() = 0;
  // Lets the client see the connection end, without waiting for the thread that serves it.
  virtual void HangUp() {}
  // Whether the client has hung up, even if its thread has not noticed yet.
  virtual bool Gone() const = 0;
  // Whether this many unsent bytes are more than the client may ever have.
  virtual bool PassesHardLimit(size_t /*unsent*/) const { return false; }
  // Whether this many unsent bytes of messages, invalidations and MONITOR lines are too many,
  // whatever the client's class.
  virtual bool PassesPushLimit(size_t /*unsent*/) const { return false; }
};

// How anything reaches a client from outside its own requests: messages, the reply to a command
// that was blocked, or the order to disconnect. Any thread may post; the client's thread collects.
class Mailbox {
 public:
  explicit Mailbox(ClientLink& link) : link_(link) {}

  // Posts one or more whole replies. Mail that passes the client's hard limit before its
  // thread can collect it kills the client.
  void Post(std::string_view bytes);
  // Posts the reply to a blocked command, which ends the client's wait.
  void PostAndResume(std::string_view bytes);
  // Keeps a place for the reply to a blocked command, which must soon follow. What is posted
  // meanwhile goes behind it.
  void KeepPlaceForReply();
  void Kill();

  bool has_mail() const { return has_mail_.load(std::memory_order_acquire); }
  bool killed() const { return killed_.load(std::memory_order_acquire); }
  bool overflowed() const { return overflowed_.load(std::memory_order_acquire); }
  // Appends what was posted to `out`. Returns whether it ends a wait.
  bool Collect(ByteBuffer& out);
  // The bytes of pushes that have been collected since the last call.
  size_t TakePushedBytes() { return std::exchange(collected_pushes_, 0); }
  // What the senders had seen, of the mail that has been collected since the last call.
  SeenCommits TakeSeen() { return std::exchange(collected_seen_, {}); }

 private:
  void Deliver(std::string_view bytes, bool resumes);
  // Kills the client because its mail has passed a limit, or has found no memory.
  void Overflow();

  ClientLink& link_;
  std::atomic<bool> has_mail_ = false;
  std::atomic<bool> killed_ = false;
  std::atomic<bool> overflowed_ = false;
  std::mutex mutex_;
  ByteBuffer bytes_;
  size_t pushes_ = 0;            // how much of bytes_ is pushes and not a reply
  size_t largest_push_ = 0;      // the limit on pushes excuses this one
  size_t collected_pushes_ = 0;  // belongs to the client's thread
  SeenCommits seen_;
  SeenCommits collected_seen_;  // belongs to the client's thread
  std::optional<size_t> reply_place_;
  bool resumes_ = false;
};

// Output that a connection takes as fast as its socket allows, where mail would pile up: a
// replica's RDB file and stream. When it has run dry and there is more, it wakes the client's link.
class Feed {
 public:
  enum class State : uint8_t { kHasMore, kDry, kEnded };

  virtual ~Feed() = default;

  // Appends a bounded amount, on the client's thread.
  virtual State Fill(ByteBuffer& out) = 0;
};

}  // namespace spillway
