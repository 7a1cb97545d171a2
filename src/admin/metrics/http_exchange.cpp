#include "admin/metrics/http_exchange.h"

#include <sys/socket.h>

#include <array>
#include <cerrno>

namespace spillway {

pollfd HttpExchange::interest() const {
  if (stage_ == Stage::kSending) return {socket_.get(), POLLOUT};
  // A client may close its sending half and go on waiting. Errors are reported in any case.
  if (stage_ == Stage::kWaiting) return {socket_.get(), 0};
  return {socket_.get(), POLLIN};
}

std::optional<std::string> HttpExchange::Advance() {
  if (stage_ == Stage::kWaiting) {
    stage_ = Stage::kOver;
  } else if (stage_ == Stage::kSending) {
    Send();
  } else {
    Receive();
  }
  if (stage_ != Stage::kReading) return std::nullopt;
  std::optional<HttpRequest> request = ParseHttpRequest(input_);
  if (!request) return std::nullopt;
  wants_body_ = request->wants_body;
  stage_ = Stage::kWaiting;
  if (!request->refusal) return std::move(request->path);
  Answer(*request->refusal);
  return std::nullopt;
}

void HttpExchange::Answer(const HttpResponse& response) {
  output_ = FormatHttpResponse(response, wants_body_);
  stage_ = Stage::kSending;
  Send();
}

void HttpExchange::TimeOut() {
  if (stage_ == Stage::kReading) Answer({"408 Request Timeout", "The request took too long.\n"});
  if (stage_ == Stage::kWaiting)
    Answer({"503 Service Unavailable", "A long command is running.\n"});
  stage_ = Stage::kOver;
}

void HttpExchange::Receive() {
  constexpr size_t kMostInput = size_t{1} << 20;
  std::array<char, 4096> block;
  const ssize_t count = recv(socket_.get(), block.data(), block.size(), 0);
  if (count < 0 && (errno == EAGAIN || errno == EINTR)) return;
  if (count <= 0 || received_ > kMostInput) {
    stage_ = Stage::kOver;
    return;
  }
  received_ += count;
  if (stage_ == Stage::kReading) input_.append(block.data(), count);
}

void HttpExchange::Send() {
  const ssize_t count = send(socket_.get(), &output_[sent_], output_.size() - sent_, MSG_NOSIGNAL);
  if (count < 0) {
    if (errno != EAGAIN && errno != EINTR) stage_ = Stage::kOver;
    return;
  }
  sent_ += count;
  if (sent_ < output_.size()) return;
  // Closing with input unread would reset the connection, and the response could be lost.
  shutdown(socket_.get(), SHUT_WR);
  stage_ = Stage::kDraining;
}

}  // namespace spillway
