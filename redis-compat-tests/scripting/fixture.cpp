#include "scripting/fixture.h"

#include <catch2/catch.hpp>
#include <fmt/core.h>

namespace spillway::compat {

std::string Eval(Client& client, std::string_view script) {
  return client.Call({"EVAL", std::string(script), "0"}).ToString();
}

void CheckSameScripts(const std::vector<std::string>& scripts) {
  const Server server;
  const Server redis = Server::Reference();
  for (const bool resp3 : {false, true}) {
    Client client = resp3 ? server.ConnectResp3() : server.Connect();
    Client reference = resp3 ? redis.ConnectResp3() : redis.Connect();
    for (const std::string& script : scripts) {
      CAPTURE(resp3, script);
      CHECK(Eval(client, script) == Eval(reference, script));
    }
  }
}

std::string LibraryOf(std::string_view library, std::string_view function, std::string_view body) {
  return fmt::format("#!lua name={}\nredis.register_function('{}', function(keys, args) {} end)",
                     library, function, body);
}

}  // namespace spillway::compat
