#pragma once

#include <sys/socket.h>

#include <algorithm>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string_view>

#include "base/memory/byte_buffer.h"
#include "net/inbox.h"
#include "net/worker_context.h"
#include "session/session.h"

namespace spillway {

// One client's socket and buffers: turns its bytes into requests, and sends what they reply. Its
// worker decides when.
class Connection final : public ClientLink {
 public:
  static constexpr size_t kShortRead = size_t{4} << 10;

  Connection(NewClient client, WorkerContext& context, Inbox& inbox);
  Connection(const Connection&) = delete;
  Connection& operator=(const Connection&) = delete;
  ~Connection() override;

  int fd() const { return socket_.get(); }
  Session& session() { return session_; }

  // Reads once, and runs the requests that are complete. `in_company` of other clients that are
  // ready, it may leave a lone request for RunBufferedInput instead, and then returns true.
  bool Receive(bool in_company);
  void RunBufferedInput();
  // Collects mail, and goes on with held-back requests if that ended a wait or they were parked.
  void CheckMail();
  // Sends what the socket will take, unless it may depend on commits that are not `settled`.
  void Send(bool flushed);
  // Large replies are best sent while they are in the cache, and the next client then reuses their
  // memory. Small ones wait, to share one write of their commits.
  void SendEarlyIfLarge() {
    constexpr size_t kLargeOutput = size_t{16} << 10;
    if (sent_ == 0 && output_.size() >= kLargeOutput && !session_.got_mail &&
        context_.dispatcher.FlushEarly()) [[unlikely]]
      Send(/*flushed=*/true);
  }
  // About once a second: applies the idle timeout and the soft output limit, and trims buffers.
  void Inspect(Millis now);

  // For IoUringBatch, which reads just before Receive, and sends just before a settled Send.
  bool expects_short_read() const {
    return tls_ == nullptr && input_.empty() && !reads_long_ && wants_input();
  }
  void TakeReadAhead(std::string_view bytes);
  std::span<char> plain_output() {
    if (tls_ != nullptr || session_.feed != nullptr || broken_) return {};
    return {output_.data() + sent_, unsent()};
  }
  void NoteSent(size_t count);

  bool wants_input() const;
  bool has_output() const { return sent_ < output_.size(); }
  bool withheld() const { return has_output() && session_.unflushed; }
  bool wants_to_send() const { return has_output() && !session_.unflushed; }
  bool finished() const { return broken_ || (session_.closing && !has_output()); }
  // Whether its thread is in the middle of one of its requests, or of closing it.
  bool occupied() const { return occupied_; }
  // Goes up each time that the client blocks or parks.
  uint64_t waits_begun() const { return waits_begun_; }

  void Wake() override { inbox_.NoteMail(session_.origin.id); }
  // TLS is left to its own thread, which sends close_notify first.
  void HangUp() override {
    if (tls_ == nullptr) shutdown(fd(), SHUT_RDWR);
  }
  bool Gone() const override;
  bool PassesHardLimit(size_t unsent) const override;
  bool PassesPushLimit(size_t unsent) const override;

 private:
  // Returns whether it may have more.
  bool TakeFromFeed();
  bool ReadInto(ByteBuffer& buffer, size_t most);
  void CloseForLackOfMemory();
  void NoteRead(size_t count, const ByteBuffer& buffer);
  // Both return how much of the input they used.
  size_t RunRequests(std::string_view input);
  size_t RunBatch();
  bool may_run() const {
    return !broken_ && !session_.closing && !session_.waiting.any() && !under_backpressure_;
  }
  bool awaits_backend() const { return session_.waiting.awaits_backend(); }
  size_t unsent() const { return output_.size() - sent_; }
  bool unauthenticated() const {
    return !session_.login.authenticated() && context_.network.services.users.login_required();
  }
  void CheckInputLimit();
  void CloseWithError(std::string_view error);
  const OutputLimit& output_limit() const;
  void CheckOutputLimit();
  void CountPushes();
  size_t unsent_replies() const { return unsent() - std::min(unsent(), unsent_pushes_); }
  // With more unsent replies than this, its requests wait until it has read half of them.
  size_t BackpressureThreshold() const;
  // What of its buffers does not count against maxmemory.
  size_t UnchargedBytes() const;
  bool may_resume() const {
    return under_backpressure_ && unsent_replies() <= BackpressureThreshold() / 2;
  }
  void ObeyKill();
  // After a read or write that returned -1.
  void NoteFailure();
  void Drop(LogLevel level, std::string_view why);
  void NotePeak(Relaxed<size_t>& peak, size_t size);
  void PublishSizes();

  FileDescriptor socket_;
  std::unique_ptr<TlsStream> tls_;  // null on a plain connection
  size_t fixed_bytes_;
  WorkerContext& context_;
  Inbox& inbox_;
  Session session_;
  RequestParser parser_;
  ByteBuffer input_;
  ByteBuffer output_;
  size_t sent_ = 0;
  size_t usual_output_ = 0;   // spares the next batch from growing the buffer step by step
  size_t received_ = 0;       // since it last had no output, with what was buffered then
  size_t unsent_pushes_ = 0;  // at most this much of the output came unasked
  size_t largest_push_ = 0;   // of the mail collected at once, since it last had no output
  Millis stalled_since_ = 0;  // zero if the socket has taken anything since the last inspection
  int peak_age_ = 0;
  bool read_ahead_ = false;  // the next Receive has its bytes already
  bool reads_long_ = false;  // its last read left kShortRead bytes or more to run
  bool under_backpressure_ = false;
  bool expelled_ = false;  // it gets one more try at sending, with the error that says why
  bool broken_ = false;
  bool occupied_ = false;
  bool input_ended_ = false;
  std::optional<Millis> withheld_since_;
  uint64_t waits_begun_ = 0;
  std::optional<Millis> over_soft_limit_since_;
  std::optional<Millis> pushes_over_soft_limit_since_;
  MemoryCharge charge_;
};

}  // namespace spillway
