// A request to the metrics port. The verdict must not depend on how much of it has come, and the
// client gets at most one response, which is whole.

#include <sys/socket.h>

#include <array>

#include "admin/metrics/http_exchange.h"
#include "harness/system.h"
#include "support/target.h"

namespace spillway::fuzz {
namespace {

constexpr size_t kLongestHead = size_t{16} << 10;

std::string VerdictOn(std::string_view bytes) {
  const std::optional<HttpRequest> request = ParseHttpRequest(bytes);
  if (!request) return "";
  if (request->refusal) return std::string(request->refusal->status);
  Require(std::ranges::none_of(request->path, [](unsigned char c) { return c <= ' '; }),
          "a path has a space or a control character");
  return fmt::format("200 OK {} {}", request->wants_body, request->path);
}

std::string ResponseTo(std::string_view bytes) {
  std::array<int, 2> ends{};
  compat::ExpectSuccess(socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0, ends.data()) == 0,
                        "make sockets");
  const FileDescriptor client(ends[0]);
  HttpExchange exchange{FileDescriptor(ends[1])};
  Require(send(client.get(), bytes.data(), bytes.size(), 0) == std::ssize(bytes),
          "a send is short");
  shutdown(client.get(), SHUT_WR);
  while (!exchange.over()) {
    if (exchange.Advance()) exchange.Answer({"200 OK", "body\n"});
  }
  std::string response(1024, '\0');
  response.resize(std::max<ssize_t>(recv(client.get(), response.data(), response.size(), 0), 0));
  return response;
}

class MetricsTarget final : public Target {
 public:
  void Run(std::string_view input) override {
    // The first byte may ask for a header that brings the request near its limit.
    const uint8_t filling = TakeByte(input);
    std::string bytes(input);
    const size_t line_end = std::min(bytes.find('\n'), bytes.size() - 1) + 1;
    if (filling >= 192) bytes.insert(line_end, kLongestHead - filling + 160, 'm');

    const std::string verdict = VerdictOn(bytes);
    Require(!verdict.empty() || bytes.size() < kLongestHead, "a request may grow without bound");
    for (size_t missing = 1; missing <= input.size(); ++missing) {
      const std::string early =
          VerdictOn(std::string_view(bytes).substr(0, bytes.size() - missing));
      if (early.empty()) break;
      RequireSame(early, verdict, "later bytes change the verdict");
    }

    const std::string response = ResponseTo(bytes);
    if (verdict.empty()) return RequireSame(response, "", "half a request is answered");
    RequireSame(response.substr(0, 12), "HTTP/1.1 " + verdict.substr(0, 3), "the status");
    const size_t body_size = response.size() - response.find("\r\n\r\n") - 4;
    Require(verdict.starts_with("200 OK false")
                ? body_size == 0
                : response.find(fmt::format("Content-Length: {}\r", body_size)) < response.size(),
            "the body has the wrong length");
  }

  Texts Seeds() override {
    return {"\1GET /metrics?a=b HTTP/1.1\r\nHost: m\r\n\r\n",
            "\1\r\nHEAD http://m/health HTTP/1.0\n\n", "\xc8GET / HTTP/1.1\r\n\r\n\r\n",
            "\1POST / HTTP/1.1\r\n"};
  }

  Texts Words() override { return {"\r\n", "http://", " HTTP/1.1"}; }

  size_t longest_input() const override { return 128; }
};

}  // namespace

std::unique_ptr<Target> MakeMetricsTarget() { return std::make_unique<MetricsTarget>(); }

}  // namespace spillway::fuzz
