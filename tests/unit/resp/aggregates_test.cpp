#include <new>

#include <absl/cleanup/cleanup.h>
#include <catch2/catch.hpp>

#include "resp/reply_writer.h"

namespace spillway {
namespace {

TEST_CASE("A map gets its header unless an exception cuts it short") {
  ByteBuffer out;
  ReplyWriter reply(out, Protocol::kResp3);

  SECTION("cut short") {
    const auto fail_inside = [&] {
      MapWriter map(reply);
      map.Key("a").Integer(1);
      throw std::bad_alloc();
    };
    CHECK_THROWS_AS(fail_inside(), std::bad_alloc);
    CHECK(out.view() == "$1\r\na\r\n:1\r\n");
  }
  SECTION("written while an earlier exception unwinds") {
    const auto fail_before = [&] {
      const absl::Cleanup write = [&] { MapWriter(reply).Key("a").Integer(1); };
      throw std::bad_alloc();
    };
    CHECK_THROWS_AS(fail_before(), std::bad_alloc);
    CHECK(out.view() == "%1\r\n$1\r\na\r\n:1\r\n");
  }
}

}  // namespace
}  // namespace spillway
