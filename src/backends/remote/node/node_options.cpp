#include "backends/remote/node/node_options.h"

#include <arpa/inet.h>

#include <fstream>

#include "base/text/numbers.h"

namespace spillway {
namespace {

constexpr int64_t kLeastToLend = int64_t{1} << 20;

// A host name does not count, since it could resolve to anything.
bool IsLoopbackAddress(const std::string& address) {
  in_addr number{};
  return address == "::1" || (inet_pton(AF_INET, address.c_str(), &number) == 1 &&
                              ntohl(number.s_addr) >> 24 == IN_LOOPBACKNET);
}

absl::Status SetNodeOption(NodeOptions& options, std::string_view flag, const std::string& value) {
  if (flag == "--bind") {
    options.bind = value;
  } else if (flag == "--port") {
    const int64_t port = ParseInteger(value).value_or(0);
    if (port < 1 || port > UINT16_MAX) return Error("--port takes 1 to 65535, not '{}'", value);
    options.port = static_cast<int>(port);
  } else if (flag == "--maxmemory") {
    const int64_t bytes = ParseBytes(value).value_or(0);
    if (bytes < kLeastToLend) return Error("--maxmemory takes a size from 1mb up, not '{}'", value);
    options.maxmemory = bytes;
  } else if (flag == "--requirepass") {
    options.password = value;
  } else if (flag == "--password-file") {
    std::ifstream file(value);
    if (!std::getline(file, options.password) || options.password.empty())
      return Error("Could not read a password from '{}'", value);
  } else if (flag == "--provider") {
    if (value != "tcp" && value != "verbs" && value != "efa")
      return Error("--provider takes tcp, verbs or efa, not '{}'", value);
    options.provider = value;
  } else {
    return Error("There is no option '{}': see --help", flag);
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<NodeOptions> NodeOptions::Parse(std::span<const std::string_view> arguments) {
  NodeOptions options;
  for (; !arguments.empty(); arguments = arguments.subspan(2)) {
    if (arguments.size() == 1) return Error("'{}' has no value: see --help", arguments[0]);
    RETURN_IF_ERROR(SetNodeOption(options, arguments[0], std::string(arguments[1])));
  }
  if (options.maxmemory == 0) return Error("Say how much to lend, as in --maxmemory 4gb");
  if (options.password.empty() && !IsLoopbackAddress(options.bind)) {
    return Error(
        "'{}' is not a loopback address such as 127.0.0.1, so it needs a password: give "
        "--requirepass or --password-file",
        options.bind);
  }
  return options;
}

std::string_view NodeOptions::Usage() {
  return R"(Usage: spillway-memory --maxmemory SIZE [OPTION VALUE ...]

Lends this machine's RAM to servers that run with --spill-to remote.

  --maxmemory SIZE      How much to lend to all of them together, such as 4gb.
  --bind ADDRESS        The address to listen on (127.0.0.1).
  --port PORT           The port to listen on (7379).
  --requirepass TEXT    The password, which any address but loopback needs.
  --password-file PATH  The same, from the first line of a file.
  --provider NAME       libfabric's provider: tcp (the default), verbs or efa.
)";
}

}  // namespace spillway
