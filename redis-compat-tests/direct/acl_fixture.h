#pragma once

#include <string>

#include <catch2/catch.hpp>

#include "harness/server.h"

namespace spillway::compat {

inline Client LoggedIn(const Server& server, const std::string& user, const std::string& password) {
  Client client = server.Connect();
  REQUIRE(client.Call({"AUTH", user, password}) == "+OK");
  return client;
}

struct AclFixture {
  void SetUser(const std::string& name_and_rules) {
    REQUIRE(admin("ACL SETUSER " + name_and_rules) == "+OK");
  }

  // A client of the user, which gets these rules on top of those that it has.
  Client As(const std::string& user, const std::string& rules = "") {
    SetUser(user + " on >secret " + rules);
    return LoggedIn(server, user, "secret");
  }

  const Server server{{"--threads", "4"}};
  Client admin = server.Connect();
};

}  // namespace spillway::compat
