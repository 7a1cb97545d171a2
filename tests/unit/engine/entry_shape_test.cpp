#include <catch2/catch.hpp>

#include "engine/entry.h"

namespace spillway {
namespace {

TEST_CASE("an entry holds any type id in the same number of bytes") {
  EntryShape shape{.key_size = 5, .has_object = true};
  const size_t size_for_string = shape.size();
  for (int id = 0; id <= static_cast<int>(kHighestType); ++id) {
    shape.set_type(static_cast<Type>(id));
    REQUIRE(shape.type() == static_cast<Type>(id));
    REQUIRE(shape.is_string() == (id == 0));
    REQUIRE(shape.size() == size_for_string);
  }
}

}  // namespace
}  // namespace spillway
