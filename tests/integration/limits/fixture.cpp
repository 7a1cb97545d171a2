#include "limits/fixture.h"

#include <sys/resource.h>
#include <unistd.h>

#include <filesystem>

#include <catch2/catch.hpp>
#include <fmt/core.h>

#include "harness/system.h"

namespace spillway::compat {

CappedServer::CappedServer(const Flags& flags, size_t headroom) : server(flags) {
  // Both workers have their stacks and heaps after this.
  REQUIRE(client("SET witness first") == "+OK");
  REQUIRE(bystander("SET witness kept") == "+OK");
  const size_t pages = std::stoull(ReadFile(fmt::format("/proc/{}/statm", server.pid())));
  ExchangeSoftLimit(server.pid(), RLIMIT_AS, pages * sysconf(_SC_PAGESIZE) + headroom);
}

CappedServer::~CappedServer() {
  try {
    ExpectUnharmed();
  } catch (const std::exception& error) {
    FAIL_CHECK("The bystander was not served: " << error.what());
  }
}

void CappedServer::ExpectUnharmed() {
  CHECK(bystander("GET witness") == "'kept'");
  CHECK(bystander("SET witness kept") == "+OK");
}

void CappedServer::Fill(const std::string& key, size_t size) {
  REQUIRE(bystander.Call({"SETRANGE", key, std::to_string(size - 1), "x"}).integer() ==
          static_cast<int64_t>(size));
}

void CappedServer::CapDescriptors(int spare) const {
  int lowest_free = 0;
  while (std::filesystem::is_symlink(fmt::format("/proc/{}/fd/{}", server.pid(), lowest_free)))
    ++lowest_free;
  ExchangeSoftLimit(server.pid(), RLIMIT_NOFILE, lowest_free + spare);
}

Flags SmallLimits(Flags flags) {
  flags.insert(flags.begin(), {"--proto-max-bulk-len", "4mb", "--script-memory-limit", "8mb"});
  return flags;
}

std::string Times(std::string_view text, size_t count) {
  std::string all;
  for (size_t i = 0; i < count; ++i) all += text;
  return all;
}

Command Repeating(Command head, const Command& words, size_t count) {
  for (size_t i = 0; i < count; ++i) head.insert(head.end(), words.begin(), words.end());
  return head;
}

bool IsClosedWhileSending(Client& client, std::string_view bytes, size_t most) {
  try {
    for (size_t sent = 0; sent < most; sent += bytes.size()) client.SendBytes(bytes);
  } catch (const std::runtime_error& error) {
    const std::string_view cause = error.what();
    if (cause.ends_with("Broken pipe") || cause.ends_with("reset by peer")) return true;
    throw;
  }
  return false;
}

}  // namespace spillway::compat
