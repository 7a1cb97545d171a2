#include "harness/client.h"

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <sys/socket.h>
#include <sys/un.h>

#include <array>
#include <cerrno>
#include <stdexcept>

#include "base/text/text.h"
#include "harness/sockets.h"
#include "harness/system.h"

namespace spillway::compat {

std::string Encode(const Command& command) {
  std::string bytes = "*" + std::to_string(command.size()) + "\r\n";
  for (const std::string& word : command) {
    bytes.append("$").append(std::to_string(word.size())).append("\r\n");
    bytes.append(word).append("\r\n");
  }
  return bytes;
}

std::string EncodeAll(const std::vector<Command>& commands) {
  std::string bytes;
  for (const Command& command : commands) bytes += Encode(command);
  return bytes;
}

Client::Client(uint16_t loopback_port) {
  const sockaddr_in address = {AF_INET, htons(loopback_port), {htonl(INADDR_LOOPBACK)}};
  Connect(AF_INET, &address, sizeof address);
  const int on = 1;
  setsockopt(socket_.get(), IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
}

Client::Client(const std::string& unix_socket_path) {
  sockaddr_un address = {AF_UNIX};
  unix_socket_path.copy(address.sun_path, sizeof address.sun_path - 1);
  Connect(AF_UNIX, &address, sizeof address);
}

void Client::Connect(int family, const void* address, size_t size) {
  socket_ = PatientSocket(family);
  const auto length = static_cast<socklen_t>(size);
  ExpectSuccess(connect(socket_.get(), static_cast<const sockaddr*>(address), length) == 0,
                "connect");
}

Reply Client::operator()(std::string_view line) {
  Send(line);
  return Read();
}

Reply Client::Call(const Command& command) {
  SendBytes(Encode(command));
  return Read();
}

std::vector<Reply> Client::Pipeline(const std::vector<Command>& commands) {
  SendBytes(EncodeAll(commands));
  std::vector<Reply> replies(commands.size());
  for (Reply& reply : replies) reply = Read();
  return replies;
}

void Client::Send(std::string_view line) {
  const auto words = SplitWords(line);
  if (!words) throw std::invalid_argument("unbalanced quotes in " + std::string(line));
  SendBytes(Encode(*words));
}

void Client::SendBytes(std::string_view bytes) {
  while (!bytes.empty()) {
    const ssize_t sent = send(socket_.get(), bytes.data(), bytes.size(), MSG_NOSIGNAL);
    ExpectSuccess(sent > 0, "send");
    bytes.remove_prefix(sent);
  }
}

void Client::StopSending() { ExpectSuccess(shutdown(socket_.get(), SHUT_WR) == 0, "shutdown"); }

Reply Client::Read() {
  const std::string line = ReadLine();
  Reply reply = {.type = line.at(0), .text = line.substr(1)};
  if (std::string_view("+-:,#(_").find(reply.type) != std::string_view::npos) return reply;
  if (std::string_view("$=*~>%").find(reply.type) == std::string_view::npos) {
    throw std::runtime_error("not a reply: " + Quoted(line));
  }
  const int64_t length = reply.integer();
  reply.text.clear();
  if (length == -1) {
    reply.negative_length = true;
  } else if (reply.type == '$' || reply.type == '=') {
    reply.text = ReadString(length);
  } else {
    reply.elements.resize(reply.type == '%' ? 2 * length : length);
    for (Reply& element : reply.elements) element = Read();
  }
  return reply;
}

std::string Client::ReadUntilClosed() {
  while (Receive()) continue;
  return std::exchange(received_, "").substr(std::exchange(consumed_, 0));
}

bool Client::IsSilent(std::chrono::milliseconds duration) {
  pollfd request = {socket_.get(), POLLIN};
  return consumed_ == received_.size() &&
         poll(&request, 1, static_cast<int>(duration.count())) == 0;
}

std::string Client::Info(std::string_view field) {
  const std::string info = Call({"INFO", "everything"}).text;
  const std::string label = "\n" + std::string(field) + ":";
  const size_t found = info.find(label);
  if (found == std::string::npos) throw std::runtime_error("INFO lacks " + std::string(field));
  const size_t start = found + label.size();
  return info.substr(start, info.find('\r', start) - start);
}

bool Client::Receive() {
  received_.erase(0, std::exchange(consumed_, 0));
  std::array<char, 65536> chunk;
  const ssize_t size = recv(socket_.get(), chunk.data(), chunk.size(), 0);
  if (size == 0 || (size < 0 && errno == ECONNRESET)) return false;
  ExpectSuccess(size > 0, "wait for a reply");
  received_.append(chunk.data(), size);
  return true;
}

void Client::ReceiveMore() {
  if (!Receive()) throw std::runtime_error("the server closed the connection");
}

void Client::SkipKeepalives() {
  while (received_.find_first_not_of('\n', consumed_) == std::string::npos) ReceiveMore();
  consumed_ = received_.find_first_not_of('\n', consumed_);
}

std::string Client::ReadLine() {
  while (received_.find("\r\n", consumed_) == std::string::npos) ReceiveMore();
  return ReadString(received_.find("\r\n", consumed_) - consumed_);
}

std::string Client::ReadString(size_t size) {
  while (received_.size() - consumed_ < size + 2) ReceiveMore();
  if (received_.compare(consumed_ + size, 2, "\r\n") != 0) {
    throw std::runtime_error("a string is longer than announced");
  }
  return received_.substr(std::exchange(consumed_, consumed_ + size + 2), size);
}

}  // namespace spillway::compat
