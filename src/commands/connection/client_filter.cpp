#include "commands/connection/client_filter.h"

#include <algorithm>
#include <limits>
#include <map>
#include <set>
#include <string>
#include <utility>

#include "base/text/numbers.h"
#include "session/client_registry.h"

namespace spillway {
namespace {

using ClientTest = ClientFilter::Test;

enum class ClientType : uint8_t { kNormal, kSubscriber, kPrimary, kReplica };

ClientType TypeOf(const Session& session) {
  if (session.role == ClientRole::kPrimary) return ClientType::kPrimary;
  if (session.role == ClientRole::kReplica) return ClientType::kReplica;
  return session.subscriptions.any() ? ClientType::kSubscriber : ClientType::kNormal;
}

absl::StatusOr<ClientType> ClientTypeArgument(std::string_view text) {
  const std::string name = LowerCase(text);
  if (name == "normal") return ClientType::kNormal;
  if (name == "pubsub") return ClientType::kSubscriber;
  if (name == "master" || name == "primary") return ClientType::kPrimary;
  if (name == "replica" || name == "slave") return ClientType::kReplica;
  return Error("ERR Unknown client type '{}'", text);
}

// "host:port" or "[host]:port".
std::string_view HostInAddress(std::string_view address) {
  const std::string_view host = address.substr(0, address.rfind(':'));
  return host.starts_with('[') ? host.substr(1, host.size() - 2) : host;
}

// Reads one client ID, and as many more as follow it.
absl::StatusOr<ClientTest> TakeClientIds(ArgumentReader& options) {
  std::set<uint64_t> ids;
  do {
    ASSIGN_OR_RETURN(const int64_t id,
                     IntegerInRange(options.Next(), 1, std::numeric_limits<int64_t>::max(),
                                    "ERR client-id should be greater than 0"));
    ids.insert(id);
  } while (!options.done() && ParseInteger(options.Peek()));
  return [ids = std::move(ids)](const Session& session) { return ids.contains(session.origin.id); };
}

absl::StatusOr<ClientTest> AgeTest(const std::string& name, std::string_view value, Millis now) {
  ASSIGN_OR_RETURN(
      const int64_t seconds,
      IntegerArgument(value, fmt::format("ERR {} is not an integer or out of range", name)));
  if (seconds <= 0) return Error("ERR {} should be greater than 0", name);
  return [idle = name == "idle", seconds, now](const Session& session) {
    return (now - (idle ? session.last_active.get() : session.origin.connected_at)) / 1000 >=
           seconds;
  };
}

// `name` is "flags" or "capa". Letters that Redis and Valkey know may be ones that no client has.
absl::StatusOr<ClientTest> LettersTest(std::string_view name, std::string_view value) {
  const bool of_flags = name == "flags";
  if (value.find_first_not_of(of_flags ? "ABEIMNOPRSTUbcdeirtux" : "r") != std::string_view::npos)
    return Error("ERR Unknown {} found in the provided filter: {}", name, value.substr(0, 128));
  return [of_flags, wanted = std::set(value.begin(), value.end())](const Session& session) {
    if (!of_flags) return wanted.empty() || session.follows_redirects;
    const std::string letters = ClientFlagLetters(session);
    return std::ranges::all_of(wanted,
                               [&](char c) { return letters.find(c) != std::string::npos; });
  };
}

// A client without the label matches no value.
ClientTest LabelTest(std::string ClientLabels::* label, std::string_view value) {
  return [=](const Session& session) { return !value.empty() && session.labels().*label == value; };
}

// Makes the test of a filter that has one value, and an opposite with NOT- in front.
absl::StatusOr<ClientTest> ValueTest(std::string_view name, std::string_view value,
                                     const Users& users, int databases) {
  if (name == "name") return LabelTest(&ClientLabels::name, value);
  if (name == "lib-name") return LabelTest(&ClientLabels::library_name, value);
  if (name == "lib-ver") return LabelTest(&ClientLabels::library_version, value);
  if (name == "flags" || name == "capa") return LettersTest(name, value);
  if (name == "addr") return [=](const Session& client) { return client.origin.address == value; };
  if (name == "laddr")
    return [=](const Session& client) { return client.origin.local_address == value; };
  if (name == "ip")
    return [=](const Session& client) { return HostInAddress(client.origin.address) == value; };
  if (name == "type") {
    ASSIGN_OR_RETURN(const ClientType type, ClientTypeArgument(value));
    return [=](const Session& client) { return TypeOf(client) == type; };
  }
  if (name == "user") {
    if (users.Find(value) == nullptr) return Error("ERR No such user '{}'", value);
    return [=](const Session& client) { return client.labels().user == value; };
  }
  if (name != "db") return SyntaxError();
  ASSIGN_OR_RETURN(const int64_t db,
                   IntegerArgument(value, "ERR DB is not an integer or out of range"));
  if (db < 0 || db >= databases)
    return Error("ERR DB number should be between 0 and {}", databases - 1);
  return [=](const Session& client) { return client.db == db; };
}

absl::StatusOr<ClientTest> TakeClientTest(const std::string& name, ArgumentReader& options,
                                          Call& call, const Users& users) {
  if (name == "maxage" || name == "idle") return AgeTest(name, options.Next(), call.now());
  const bool opposite = name.starts_with("not-");
  const std::string plain = name.substr(opposite ? 4 : 0);
  ASSIGN_OR_RETURN(ClientTest test,
                   plain == "id" ? TakeClientIds(options)
                                 : ValueTest(plain, options.Next(), users, call.database_count()));
  if (opposite) return std::not_fn(std::move(test));
  return test;
}

}  // namespace

absl::StatusOr<ClientFilter> ClientFilter::Parse(ServerCall& call, const Users& users,
                                                 bool skips_caller) {
  std::map<std::string, Test> tests;  // a filter that is given again replaces the earlier one
  for (ArgumentReader options(call.args(2)); !options.done();) {
    const std::string name = LowerCase(options.Next());
    if (options.done()) return SyntaxError();
    if (name == "skipme") {
      skips_caller = options.Take("yes");
      if (!skips_caller && !options.Take("no")) return SyntaxError();
    } else {
      ASSIGN_OR_RETURN(tests[name], TakeClientTest(name, options, call, users));
    }
  }
  ClientFilter filter;
  for (auto& [name, test] : tests) filter.tests_.push_back(std::move(test));
  if (skips_caller) {
    filter.tests_.emplace_back(
        [caller = &call.session()](const Session& session) { return &session != caller; });
  }
  return filter;
}

bool ClientFilter::Matches(const Session& session) const {
  return std::ranges::all_of(tests_, [&](const Test& test) { return test(session); });
}

}  // namespace spillway
