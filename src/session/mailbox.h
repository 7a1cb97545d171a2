#pragma once

#include <atomic>
#include <cstdint>
#include <mutex>
#include <optional>
#include <string_view>
#include <utility>

#include "base/memory/byte_buffer.h"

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
  // The same for messages, invalidations and MONITOR's lines, whatever the client's class.
  virtual bool PassesPushLimit(size_t /*unsent*/) const { return false; }
};

// How anything reaches a client from outside its own requests: messages, the reply to a command
// that was blocked, or the order to disconnect. Any thread may post; the client's thread collects.
class Mailbox {
 public:
  explicit Mailbox(ClientLink& link) : link_(link) {}

  // `bytes` are one or more whole replies. Mail that passes the client's hard limit before its
  // thread can collect it kills the client.
  void Post(std::string_view bytes);
  // The same, for the reply that ends a wait.
  void PostAndResume(std::string_view bytes);
  // Keeps a place for that reply, which must soon follow. What is posted meanwhile goes behind it.
  void KeepPlaceForReply();
  void Kill();

  bool has_mail() const { return has_mail_.load(std::memory_order_acquire); }
  bool killed() const { return killed_.load(std::memory_order_acquire); }
  bool overflowed() const { return overflowed_.load(std::memory_order_acquire); }
  // Appends what was posted to `out`. Returns whether it ends a wait.
  bool Collect(ByteBuffer& out);
  // How much has been collected since the last call, apart from replies.
  size_t TakePushedBytes() { return std::exchange(collected_pushes_, 0); }

 private:
  void Deliver(std::string_view bytes, bool resumes);
  // For mail that passes a limit, or finds no memory.
  void Overflow();

  ClientLink& link_;
  std::atomic<bool> has_mail_ = false;
  std::atomic<bool> killed_ = false;
  std::atomic<bool> overflowed_ = false;
  std::mutex mutex_;
  ByteBuffer bytes_;
  size_t pushes_ = 0;            // how many of those bytes are no reply
  size_t largest_push_ = 0;      // among them, which the limit on pushes excuses
  size_t collected_pushes_ = 0;  // belongs to the client's thread
  std::optional<size_t> reply_place_;
  bool resumes_ = false;
};

// Output that a connection takes as fast as its socket allows, where mail would pile up: a
// replica's dump and stream. When it has run dry and there is more, it wakes the client's link.
class Feed {
 public:
  enum class State : uint8_t { kHasMore, kDry, kEnded };

  virtual ~Feed() = default;

  // Appends a bounded amount, on the client's thread.
  virtual State Fill(ByteBuffer& out) = 0;
};

}  // namespace spillway
