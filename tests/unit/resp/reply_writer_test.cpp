#include "resp/reply_writer.h"

#include <array>
#include <limits>
#include <new>
#include <string>

#include <absl/cleanup/cleanup.h>
#include <catch2/catch.hpp>

namespace spillway {
namespace {

// Runs a test once in each protocol.
struct WriterFixture {
  // Checks what was written since the last check.
  void Expect(std::string_view resp2, std::string_view resp3) {
    CHECK(out.view() == (reply.resp3() ? resp3 : resp2));
    out.Clear();
  }
  void Expect(std::string_view both) { Expect(both, both); }

  ByteBuffer out;
  ReplyWriter reply{out, GENERATE(Protocol::kResp2, Protocol::kResp3)};
};

}  // namespace

TEST_CASE_METHOD(WriterFixture, "a line cannot be made to hold a second reply") {
  reply.Ok();
  Expect("+OK\r\n");
  reply.Simple("one\r\n+two");
  Expect("+one  +two\r\n");
  reply.Error("ERR unknown 'a\nb'");
  Expect("-ERR unknown 'a b'\r\n");
}

TEST_CASE_METHOD(WriterFixture, "integers of every width are written in full") {
  for (int number = -110; number <= 110; ++number) {
    reply.Integer(number);
    Expect(":" + std::to_string(number) + "\r\n");
  }
  reply.Integer(std::numeric_limits<int64_t>::min());
  Expect(":-9223372036854775808\r\n");
  reply.Integer(std::numeric_limits<int64_t>::max());
  Expect(":9223372036854775807\r\n");
}

TEST_CASE_METHOD(WriterFixture, "bulk strings carry any bytes") {
  for (const size_t size : {0, 1, 9, 10, 99, 100, 100'000}) {
    std::string bytes(size, '\0');
    for (size_t i = 0; i < size; ++i) bytes[i] = static_cast<char>(i);
    reply.Bulk(bytes);
    Expect("$" + std::to_string(size) + "\r\n" + bytes + "\r\n");
  }
  reply.BulkArray(std::array<std::string_view, 2>{"a", ""});
  Expect("*2\r\n$1\r\na\r\n$0\r\n\r\n");
}

TEST_CASE_METHOD(WriterFixture, "RESP2 has two nulls and RESP3 has one") {
  reply.Null();
  Expect("$-1\r\n", "_\r\n");
  reply.NullArray();
  Expect("*-1\r\n", "_\r\n");
  reply.BulkOrNull(std::nullopt);
  Expect("$-1\r\n", "_\r\n");
  reply.BulkOrNull("");
  Expect("$0\r\n\r\n");
}

TEST_CASE_METHOD(WriterFixture, "doubles and verbatim text are bulk strings in RESP2") {
  reply.Double(0.1);
  Expect("$3\r\n0.1\r\n", ",0.1\r\n");
  reply.Double(3);
  Expect("$1\r\n3\r\n", ",3\r\n");
  reply.Double(-std::numeric_limits<double>::infinity());
  Expect("$4\r\n-inf\r\n", ",-inf\r\n");
  reply.Verbatim("a\r\nb");
  Expect("$4\r\na\r\nb\r\n", "=8\r\ntxt:a\r\nb\r\n");
}

TEST_CASE_METHOD(WriterFixture, "every aggregate is an array in RESP2") {
  reply.Array(0);
  Expect("*0\r\n");
  reply.Set(3);
  Expect("*3\r\n", "~3\r\n");
  reply.Push(3);
  Expect("*3\r\n", ">3\r\n");
  reply.Map(50);
  Expect("*100\r\n", "%50\r\n");
}

TEST_CASE_METHOD(WriterFixture, "headers can be put in front of their elements, inside out") {
  reply.Ok();
  const size_t array = reply.position();
  const size_t map = reply.position();
  reply.Simple("key");
  const size_t set = reply.position();
  reply.Integer(7);
  reply.SetAt(set, 1);
  reply.MapAt(map, 1);
  reply.ArrayAt(array, 1);
  Expect("+OK\r\n*1\r\n*2\r\n+key\r\n*1\r\n:7\r\n", "+OK\r\n*1\r\n%1\r\n+key\r\n~1\r\n:7\r\n");
}

TEST_CASE_METHOD(WriterFixture, "a reply can be taken back without touching earlier ones") {
  reply.Ok();
  const size_t start = reply.position();
  reply.Array(2);
  reply.Bulk("half");
  reply.RewindTo(start);
  reply.Error("ERR failed");
  Expect("+OK\r\n-ERR failed\r\n");
}

TEST_CASE_METHOD(WriterFixture, "a change of protocol applies from the next reply") {
  reply.set_protocol(Protocol::kResp2);
  reply.Null();
  reply.set_protocol(Protocol::kResp3);
  reply.Null();
  Expect("$-1\r\n_\r\n");
}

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

}  // namespace spillway
