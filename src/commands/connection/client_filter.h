#pragma once

#include <functional>
#include <vector>

#include "acl/users.h"
#include "session/server_call.h"

namespace spillway {

// The filters of CLIENT LIST and CLIENT KILL. It keeps views of the call's words.
class ClientFilter {
 public:
  using Test = std::function<bool(const Session&)>;

  // Parses the arguments from index 2 on. `skips_caller` holds unless SKIPME says otherwise.
  static absl::StatusOr<ClientFilter> Parse(ServerCall& call, const Users& users,
                                            bool skips_caller);

  // Whether the client passes every filter.
  bool Matches(const Session& session) const;

 private:
  std::vector<Test> tests_;
};

}  // namespace spillway
