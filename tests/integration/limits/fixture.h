#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "harness/server.h"

namespace spillway::compat {

inline constexpr size_t kMegabyte = size_t{1} << 20;

// A server that cannot map more than `headroom` beyond what it started with, the client that tries
// its limits, and a bystander. Every wait for a reply has the harness's timeout. When the test
// ends, the bystander must still be served, and its key be there.
class CappedServer {
 public:
  explicit CappedServer(const Flags& flags = {}, size_t headroom = 512 * kMegabyte);
  CappedServer(const CappedServer&) = delete;
  CappedServer& operator=(const CappedServer&) = delete;
  ~CappedServer();

  void ExpectUnharmed();
  // Sets `key` to that many bytes.
  void Fill(const std::string& key, size_t size);

  // Lets the server open no more than `spare` further descriptors.
  void CapDescriptors(int spare) const;

  Server server;
  Client client = server.Connect();
  Client bystander = server.Connect();
};

// `flags`, with 4 MB for proto-max-bulk-len and 8 MB for script-memory-limit.
Flags SmallLimits(Flags flags = {});

std::string Times(std::string_view text, size_t count);
// `head`, and then `words` so many times.
Command Repeating(Command head, const Command& words, size_t count);

// Sends `bytes` again and again. Returns whether the server closed the connection within `most`.
bool IsClosedWhileSending(Client& client, std::string_view bytes, size_t most);

}  // namespace spillway::compat
