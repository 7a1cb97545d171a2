// The time that a command sees.

#include <thread>

#include <catch2/catch.hpp>

#include "harness/server.h"

namespace spillway::compat {
namespace {

TEST_CASE("Time does not go back within a pipeline after a wait for a lock", "[clock]") {
  const Server server;
  Client slow = server.Connect();
  Client client = server.Connect();
  slow.Call({"MSET", "a", std::string(6000, 'a'), "b", std::string(6000, 'b')});
  slow.Send("LCS a b LEN");
  std::this_thread::sleep_for(std::chrono::milliseconds(10));
  const std::vector<Reply> replies = client.Pipeline({{"PEXPIRE", "a", "100000"},
                                                      {"PEXPIRE", "b", "100000"},
                                                      {"PEXPIRETIME", "a"},
                                                      {"PEXPIRETIME", "b"}});
  CHECK(replies[3].integer() >= replies[2].integer());
}

}  // namespace
}  // namespace spillway::compat
