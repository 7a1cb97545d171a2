#include <cstdlib>
#include <string_view>
#include <vector>

#include "backends/remote/node/memory_node.h"
#include "base/os/process.h"
#include "base/text/text.h"

int main(int argc, char** argv) {
  spillway::ReserveStandardStreams();
  using spillway::NodeOptions;
  const std::vector<std::string_view> arguments(argv + 1, argv + argc);
  const std::string_view first = arguments.empty() ? "" : arguments.front();
  if (first == "--help" || first == "-h") {
    fmt::print("{}", NodeOptions::Usage());
    return EXIT_SUCCESS;
  }
  if (first == "--version" || first == "-v") {
    fmt::print("Spillway memory node v={}\n", SPILLWAY_VERSION);
    return EXIT_SUCCESS;
  }
  const absl::StatusOr<NodeOptions> options = NodeOptions::Parse(arguments);
  const absl::Status status =
      options.ok() ? spillway::MemoryNode(*options).Run() : options.status();
  if (status.ok()) return EXIT_SUCCESS;
  fmt::print(stderr, "spillway-memory: {}\n", spillway::OneLine(std::string(status.message())));
  return EXIT_FAILURE;
}
