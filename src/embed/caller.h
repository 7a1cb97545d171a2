#pragma once

#include <condition_variable>
#include <deque>
#include <mutex>
#include <optional>

#include "embed/reception.h"
#include "spillway/reply.h"
#include "spillway/result.h"

namespace spillway::embed {

// The embedded counterpart of the server's Connection, for a thread that waits for each reply
// itself. It holds a session and the messages that have arrived for it. One thread at a time uses
// it, with any dispatcher.
class Caller final : public ClientLink {
 public:
  explicit Caller(Reception& reception);
  Caller(const Caller&) = delete;
  Caller& operator=(const Caller&) = delete;
  ~Caller() override { reception_.Disconnect(session_); }

  const Session& session() const { return session_; }
  // True after QUIT, CLIENT KILL or the closing of the store.
  bool ended() const;
  Failure WhyEnded() const;

  Result<Reply> Execute(Dispatcher& dispatcher, Args args);

  // Waits up to `timeout` for a message, and returns whether TakeMessage has one.
  bool AwaitMessage(Millis timeout);
  Reply TakeMessage(Dispatcher& dispatcher);

  void Wake() override;
  bool Gone() const override { return false; }
  bool PassesHardLimit(size_t unsent) const override;

 private:
  struct KeptMessage {
    Reply reply;
    size_t bytes;
  };

  // RunUnparked and AwaitAnswer return false if the caller ends before they finish.
  bool RunUnparked(Dispatcher& dispatcher, Request& request);
  bool AwaitAnswer(Dispatcher& dispatcher);
  // Sleeps until the next Wake, but no later than `timeout` after `start_micros`. Returns false if
  // that time has already passed.
  bool Sleep(int64_t start_micros, std::optional<Millis> timeout);

  // Sorts the output into the command's reply and messages.
  Reply TakeReply(const Command* command);
  void CollectMessages();
  void Keep(KeptMessage message);

  Reception& reception_;
  std::mutex mutex_;
  std::condition_variable wakes_;
  bool woken_ = false;
  Session session_;
  ByteBuffer output_;
  std::deque<KeptMessage> messages_;
  Relaxed<size_t> message_bytes_;
};

}  // namespace spillway::embed
