// What a node can see and do, and whom it serves.

#include <fcntl.h>

#include <sstream>

#include <catch2/catch.hpp>
#include <fmt/core.h>

#include "fixtures/items.h"
#include "fixtures/remote_memory.h"
#include "harness/run_all.h"
#include "harness/wait.h"

namespace spillway::compat {
namespace {

using Catch::Matchers::Contains;

// The writable memory of a node that this test has started.
class NodeMemory {
 public:
  struct Mapping {
    uint64_t start;
    uint64_t end;
    bool lent;
  };

  explicit NodeMemory(const Node& node)
      : file_(open(fmt::format("/proc/{}/mem", node.pid()).c_str(), O_RDWR | O_CLOEXEC)) {
    ExpectSuccess(file_.valid(), "open the node's memory");
    std::istringstream lines(ReadFile(fmt::format("/proc/{}/smaps", node.pid())));
    Mapping mapping{};
    for (std::string line; std::getline(lines, line);) {
      if (line.find('-') < line.find(' '))
        std::istringstream(line.replace(line.find('-'), 1, " ")) >> std::hex >> mapping.start >>
            mapping.end;
      // Lent regions are left out of core dumps. Larger mappings are a sanitizer's.
      mapping.lent = line.find(" dd") != std::string::npos;
      if (line.starts_with("VmFlags: rd wr") && mapping.end - mapping.start < 100'000'000)
        mappings.push_back(mapping);
    }
  }

  std::string Read(const Mapping& mapping) const {
    std::string bytes(mapping.end - mapping.start, '\0');
    bytes.resize(std::max<ssize_t>(
        pread(file_.get(), bytes.data(), bytes.size(), static_cast<off_t>(mapping.start)), 0));
    return bytes;
  }
  void Write(const Mapping& mapping, const std::string& bytes) const {
    ExpectSuccess(pwrite(file_.get(), bytes.data(), bytes.size(),
                         static_cast<off_t>(mapping.start)) == std::ssize(bytes),
                  "write to the node's memory");
  }

  std::vector<Mapping> mappings;

 private:
  FileDescriptor file_;
};

TEST_CASE("A node's memory holds no key and no value in the clear", "[remote][trust]") {
  const Node node;
  const Server server(SpillingTo(node.address()));
  Client client = server.Connect();
  WriteItems(client, 0, 3000, 1000);
  RunAll(client, {"HSET hash a-secret-field a-secret-value"});
  SendEverythingAway(client);

  const NodeMemory memory(node);
  int64_t filled = 0;
  for (const NodeMemory::Mapping& mapping : memory.mappings) {
    const std::string bytes = memory.Read(mapping);
    if (mapping.lent) filled += std::ssize(bytes) - std::ranges::count(bytes, '\0');
    for (const char* text : {"item:1", "value of 1", "a-secret", "qqqqqqqqqqqqqqqq"})
      CHECK(bytes.find(text) == std::string::npos);
  }
  CHECK(filled > 3'000'000);
}

TEST_CASE("Altered, swapped and stale records are never served", "[remote][trust]") {
  constexpr int kItems = 10;
  constexpr size_t kRecordSize = 2 + 6 + 100 + 16;
  const std::string remedy = GENERATE("none", "file", "copy");
  const std::string harm = GENERATE("alter", "swap", "replay");
  CAPTURE(remedy, harm);
  const Node node("1mb");
  const Node spare("1mb");
  const Server server(
      remedy == "copy"
          ? SpillingTo(node.address() + "," + spare.address(), {"--remote-copies", "2"})
          : SpillingTo(node.address(), remedy == "file" ? Lasting() : Flags()));
  Client client = server.Connect();
  const auto lent = [](const NodeMemory& memory) {
    const auto found = std::ranges::find(memory.mappings, true, &NodeMemory::Mapping::lent);
    REQUIRE(found != memory.mappings.end());
    return *found;
  };
  // The same keys with other values, in the frame that is used again below.
  for (int i = 0; i < kItems; ++i) client.Call({"SET", ItemKey(i), std::string(100, 'x')});
  SendEverythingAway(client);
  const NodeMemory before(node);
  const std::string old_bytes = before.Read(lent(before));
  RunAll(client, {"FLUSHALL SYNC"});
  WriteItems(client, 0, kItems, 100);
  SendEverythingAway(client);

  const NodeMemory memory(node);
  std::string bytes = memory.Read(lent(memory));
  for (auto frame = bytes.begin(); frame != bytes.end(); frame += 64 << 10) {
    for (int slot = 0; slot < kItems; slot += 2) {
      const auto record = frame + slot * kRecordSize;
      if (harm == "swap") std::swap_ranges(record, record + kRecordSize, record + kRecordSize);
      if (harm == "alter") ++record[50], ++record[2 * kRecordSize - 1];
    }
  }
  memory.Write(lent(memory), harm == "replay" ? old_bytes : bytes);

  const int absent = remedy == "none" ? kItems : 0;
  CHECK(CountAbsentItems(client, kItems, 100) == absent);
  CHECK(InfoNumber(client, "remote_lost_keys") == absent);
  CHECK(InfoNumber(client, "remote_damaged_records") > 0);
  CHECK_THAT(server.Log(), Contains(node.address() + " has been altered"));
}

TEST_CASE("A node serves only those who know its password", "[remote][trust]") {
  const Node node("8mb", {"--requirepass", "sesame"});
  const Server server(SpillingTo(node.address(), {"--remote-password", GENERATE("", "guess")}));
  Client client = server.Connect();
  CHECK(NodeInfo(client, 0, "state") == "down");
  CHECK_THAT(server.Log(), Contains("the password is wrong"));

  Client unauthenticated(node.port());
  unauthenticated.SendBytes("PING\r\n");
  unauthenticated.ReadUntilClosed();
  RunAll(client, {"CONFIG SET remote-password sesame"});
  AwaitNodeInfo(client, 0, "state", "up");
}

TEST_CASE("Bad options of the tier get errors that name the cause", "[remote]") {
  const auto error = [](Flags flags) {
    flags.insert(flags.begin(), NodeProgram());
    const Outcome outcome = RunProgram(flags);
    CHECK(outcome.status == 1);
    return outcome.output;
  };
  CHECK_THAT(error({}), Contains("--maxmemory"));
  CHECK_THAT(error({"--maxmemory", "lots"}), Contains("'lots'"));
  CHECK_THAT(error({"--maxmemory", "1gb", "--port", "70000"}), Contains("'70000'"));
  CHECK_THAT(error({"--maxmemory", "1gb", "--port"}), Contains("no value"));
  CHECK_THAT(error({"--maxmemory", "1gb", "--bind", "*"}), Contains("password"));

  const Server server;
  Client client = server.Connect();
  for (const std::string list : {"nowhere", "127.0.0.1:0", ":1", "127.0.0.1:x", "::1:5"})
    CHECK_THAT(client("CONFIG SET remote-memory " + list).text, Contains("is not HOST:PORT"));
  CHECK_THAT(client("CONFIG SET remote-memory [::1]:5,[::1]:5").text, Contains("twice"));
  CHECK(ReadFile(fmt::format("/proc/{}/maps", server.pid())).find("libfabric") ==
        std::string::npos);
}

}  // namespace
}  // namespace spillway::compat
