#include "base/text/varint.h"

#include <array>
#include <string>

#include <catch2/catch.hpp>

namespace spillway {
namespace {

std::string VarintBytes(uint64_t value) {
  std::array<char, kMaxVarintSize> bytes{};
  return {bytes.data(), PutVarint(bytes.data(), value)};
}

}  // namespace

TEST_CASE("varints are LEB128") {
  CHECK(VarintBytes(0) == std::string(1, '\0'));
  CHECK(VarintBytes(127) == "\x7f");
  CHECK(VarintBytes(300) == "\xac\x02");
  CHECK(VarintBytes(UINT64_MAX) == std::string(9, '\xff') + '\x01');
}

TEST_CASE("varints of every width read back and stop at their end") {
  for (int bits = 0; bits < 64; ++bits) {
    for (const uint64_t value : {uint64_t{1} << bits, UINT64_MAX >> bits}) {
      const std::string bytes = VarintBytes(value) + "rest";
      CHECK(bytes.size() == VarintSize(value) + 4);

      const char* trusted = bytes.c_str();
      CHECK(GetVarint(trusted) == value);
      CHECK(std::string_view(trusted) == "rest");

      const std::string reversed(bytes.rbegin(), bytes.rend());
      const char* end = reversed.data() + reversed.size();
      CHECK(GetReversedVarint(end) == value);
      CHECK(std::string_view(reversed.data(), end) == "tser");

      std::string_view untrusted = bytes;
      CHECK(TakeVarint(untrusted) == value);
      CHECK(untrusted == "rest");
    }
  }
}

TEST_CASE("a varint that is cut short or exceeds 64 bits is refused") {
  const std::string nine(9, '\xff');
  for (const std::string& bytes : {std::string(), nine, nine + '\x02', nine + "\x80\x01"}) {
    std::string_view in = bytes;
    CHECK_FALSE(TakeVarint(in));
    CHECK(in == bytes);
  }
}

TEST_CASE("a sized string takes the room that is promised, and reads back") {
  const std::string text(GENERATE(0, 127, 128), 'x');
  std::string bytes(SizedLength(text), '?');
  const char* const end = PutSized(bytes.data(), text);
  CHECK(bytes == VarintBytes(text.size()) + text);
  const char* in = bytes.data();
  CHECK(GetSized(in) == text);
  CHECK(in == end);
}

TEST_CASE("zigzag keeps small numbers small") {
  CHECK(ZigZag(0) == 0);
  CHECK(ZigZag(-1) == 1);
  CHECK(ZigZag(1) == 2);
  CHECK(ZigZag(INT64_MIN) == UINT64_MAX);
  for (const int64_t value : {INT64_MIN, int64_t{-64}, int64_t{0}, int64_t{63}, INT64_MAX}) {
    CHECK(UnZigZag(ZigZag(value)) == value);
  }
}

}  // namespace spillway
