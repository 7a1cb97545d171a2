#include <catch2/catch.hpp>

#include "backends/file/format/record.h"
#include "types/registry.h"

namespace spillway {
namespace {

TEST_CASE("a record keeps any type id, and decodes only if the type is registered") {
  for (int id = 0; id <= UINT8_MAX; ++id) {
    CAPTURE(id);
    const auto type = static_cast<Type>(id);
    ByteBuffer bytes;
    AppendRecord(bytes, {.kind = RecordKind::kPut, .type = type, .key = "k", .payload = "v"}, 1);
    REQUIRE(RecordSize(bytes.view()) == bytes.size());
    REQUIRE(bytes.size() == (id < 14 || type == kNoValue ? 11 : 12));
    if (FindType(type) != nullptr || type == kNoValue) {
      REQUIRE(DecodeRecord(bytes.view()).value().type == type);
      REQUIRE_FALSE(UnknownTypeOf(bytes.view()));
    } else {
      REQUIRE_FALSE(DecodeRecord(bytes.view()));
      REQUIRE(UnknownTypeOf(bytes.view()) == type);
    }
  }
}

}  // namespace
}  // namespace spillway
