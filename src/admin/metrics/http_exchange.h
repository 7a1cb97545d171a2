#pragma once

#include <poll.h>

#include <cstdint>
#include <optional>
#include <string>
#include <utility>

#include "admin/metrics/http_message.h"
#include "base/os/file_descriptor.h"

namespace spillway {

// One request and its response, on a socket that never blocks.
class HttpExchange {
 public:
  explicit HttpExchange(FileDescriptor socket) : socket_(std::move(socket)) {}

  pollfd interest() const;
  // For when poll reports the socket. Returns the request's path once, and then awaits Answer.
  std::optional<std::string> Advance();
  void Answer(const HttpResponse& response);
  // Ends it now, and tells the client why if it has not been answered yet.
  void TimeOut();

  bool awaits_answer() const { return stage_ == Stage::kWaiting; }
  bool over() const { return stage_ == Stage::kOver; }

 private:
  enum class Stage : uint8_t { kReading, kWaiting, kSending, kDraining, kOver };

  void Receive();
  void Send();

  FileDescriptor socket_;
  Stage stage_ = Stage::kReading;
  bool wants_body_ = true;
  std::string input_;
  size_t received_ = 0;
  std::string output_;
  size_t sent_ = 0;
};

}  // namespace spillway
