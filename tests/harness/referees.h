#pragma once

#include <string>

#include "harness/server.h"

namespace spillway::compat {

// Redis 8.8 and Valkey 9.1, which Debian does not have. `./dev referees` installs them, and runs
// the tests that use them, all of which must have the tag [referees].
struct Referees {
  // The programs that $SPILLWAY_REDIS8 and $SPILLWAY_VALKEY9 name. These throw if it is not set.
  static std::string RedisProgram();
  static std::string ValkeyProgram();
  // The same for $SPILLWAY_REDIS_PY, a Python that has a current redis-py.
  static std::string PythonProgram();

  // `flags` override the defaults, and may start with a file's path.
  static Server Redis(const Flags& flags = {});
  static Server Valkey(const Flags& flags = {});
};

}  // namespace spillway::compat
