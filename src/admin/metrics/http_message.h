#pragma once

#include <optional>
#include <string>
#include <string_view>

// As much of HTTP/1.1 as a scraper needs: GET and HEAD, one to a connection.

namespace spillway {

struct HttpResponse {
  std::string_view status;  // "200 OK"
  std::string body;
  std::string_view content_type = "text/plain; charset=utf-8";
};

struct HttpRequest {
  std::string path;  // without its query
  bool wants_body = true;
  std::optional<HttpResponse> refusal;  // for one that no path could answer
};

// Nothing while more bytes are needed, which is never past 16 KB. No header matters here.
std::optional<HttpRequest> ParseHttpRequest(std::string_view bytes);

std::string FormatHttpResponse(const HttpResponse& response, bool with_body);

}  // namespace spillway
