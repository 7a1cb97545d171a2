#include "harness/referees.h"

#include <catch2/catch.hpp>

namespace spillway::compat {

TEST_CASE("The referees are Redis 8.8 and Valkey 9.1", "[referees]") {
  CHECK_THAT(Referees::Redis().Connect().Info("redis_version"), Catch::StartsWith("8.8."));
  CHECK_THAT(Referees::Valkey().Connect().Info("valkey_version"), Catch::StartsWith("9.1."));
}

}  // namespace spillway::compat
