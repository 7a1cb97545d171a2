#include "admin/metrics/http_message.h"

#include <algorithm>
#include <utility>
#include <vector>

#include <absl/strings/str_split.h>
#include <fmt/core.h>

namespace spillway {
namespace {

constexpr size_t kLargestHttpHead = size_t{16} << 10;

HttpRequest RefusedRequest(std::string_view status, std::string why) {
  return {.refusal = HttpResponse{status, std::move(why)}};
}

HttpRequest MalformedRequest() {
  return RefusedRequest("400 Bad Request", "This port speaks plain HTTP/1.1: GET /metrics\n");
}

std::string PathOfTarget(std::string_view target) {
  constexpr std::string_view kScheme = "http://";  // as a proxy may send it
  if (target.starts_with(kScheme)) {
    target.remove_prefix(std::min(target.find('/', kScheme.size()), target.size()));
  }
  return std::string(target.substr(0, target.find('?')));
}

HttpRequest ParseRequestLine(std::string_view line) {
  const std::vector<std::string> words = absl::StrSplit(std::string(line), ' ');
  if (words.size() != 3 || (words[2] != "HTTP/1.1" && words[2] != "HTTP/1.0")) {
    return MalformedRequest();
  }
  if (words[0] != "GET" && words[0] != "HEAD") {
    return RefusedRequest("405 Method Not Allowed", "Only GET and HEAD are allowed.\n");
  }
  return {PathOfTarget(words[1]), words[0] == "GET"};
}

}  // namespace

std::optional<HttpRequest> ParseHttpRequest(std::string_view bytes) {
  std::string_view head = bytes.substr(0, kLargestHttpHead);
  head.remove_prefix(std::min(head.find_first_not_of("\r\n"), head.size()));
  // Another protocol is refused by its first line, since it may never send an empty one.
  const std::string_view line = head.substr(0, head.find_first_of("\r\n"));
  if (std::ranges::any_of(line, [](unsigned char c) { return c < ' '; })) return MalformedRequest();
  if (line.size() < head.size()) {
    HttpRequest request = ParseRequestLine(line);
    const bool whole = std::min(head.find("\n\r\n"), head.find("\n\n")) < head.size();
    if (whole || request.refusal) return request;
  }
  if (bytes.size() < kLargestHttpHead) return std::nullopt;
  return RefusedRequest("431 Request Header Fields Too Large", "A request may have 16 KB.\n");
}

std::string FormatHttpResponse(const HttpResponse& response, bool with_body) {
  return fmt::format(
      "HTTP/1.1 {}\r\nContent-Type: {}\r\nContent-Length: {}\r\nAllow: GET, HEAD\r\n"
      "Cache-Control: no-store\r\nConnection: close\r\n\r\n{}",
      response.status, response.content_type, response.body.size(),
      with_body ? std::string_view(response.body) : "");
}

}  // namespace spillway
