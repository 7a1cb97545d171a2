#include "backends/file/format/catalog.h"

#include <catch2/catch.hpp>

namespace spillway {
namespace {

TEST_CASE("A catalog counts keys by keyspace, and forgets those that are flushed") {
  Catalog catalog;
  catalog.Apply({.kind = RecordKind::kPut, .keyspace = 0});
  catalog.Apply({.kind = RecordKind::kPut, .keyspace = 2, .expiry_time = 50});
  catalog.Apply({.kind = RecordKind::kPut, .replaces = true, .keyspace = 2, .expiry_time = 70});
  catalog.Apply({.kind = RecordKind::kPut, .keyspace = 2});
  catalog.Apply({.kind = RecordKind::kDelete, .keyspace = 2});
  REQUIRE(catalog.keys() == 2);

  KeyspaceMap map;
  map.Swap(0, 1);
  map.Flush(1);
  ByteBuffer bytes;
  map.Encode(bytes);
  REQUIRE_FALSE(
      catalog.Apply({.kind = RecordKind::kKeyspaces, .payload = bytes.view().substr(0, 3)}));
  REQUIRE(catalog.Apply({.kind = RecordKind::kKeyspaces, .payload = bytes.view()}));

  bytes.Clear();
  catalog.Encode(bytes);
  std::string_view encoded = bytes.view();
  const Catalog decoded = Catalog::Decode(encoded).value();
  REQUIRE(decoded.keys() == 1);
  REQUIRE(decoded.totals.at(2).earliest_expiry_time == 50);
  REQUIRE(decoded.map.DatabaseOf(2) == 0);
  REQUIRE(decoded.map.DatabaseOf(0) == std::nullopt);
  REQUIRE(decoded.map.DatabaseOf(decoded.map.KeyspaceOf(1)) == 1);
}

TEST_CASE("A bookmark holds only while exactly its batch follows it") {
  Catalog catalog;
  const auto add_bookmark = [&](std::string_view history, uint64_t records, int64_t offset) {
    ByteBuffer payload;
    BookmarkFields{records, offset, 3}.AppendTo(payload);
    catalog.Apply({.kind = RecordKind::kBookmark, .key = history, .payload = payload.view()});
  };
  add_bookmark("history", 0, 10);
  add_bookmark("", 2, 20);
  catalog.Apply({.kind = RecordKind::kPut});
  REQUIRE_FALSE(catalog.bookmark.matches_data());

  ByteBuffer bytes;
  catalog.Encode(bytes);
  std::string_view encoded = bytes.view();
  catalog = Catalog::Decode(encoded).value();
  catalog.Apply({.kind = RecordKind::kDelete});
  catalog.Apply({.kind = RecordKind::kMetadata, .key = "redis-files"});
  REQUIRE(catalog.bookmark.matches_data());
  REQUIRE(catalog.bookmark.history == "history");
  REQUIRE(catalog.bookmark.offset == 20);
  REQUIRE(catalog.bookmark.db == 3);

  SECTION("A key changes") { catalog.Apply({.kind = RecordKind::kPut}); }
  SECTION("A library changes") {
    catalog.Apply({.kind = RecordKind::kMetadata, .key = "library:a"});
  }
  SECTION("It is revoked") { catalog.Apply({.kind = RecordKind::kBookmark}); }
  SECTION("A batch stays unfinished") { add_bookmark("", 1, 25); }
  add_bookmark("", 0, 30);
  REQUIRE_FALSE(catalog.bookmark.matches_data());
  add_bookmark("another", 0, 40);
  REQUIRE(catalog.bookmark.matches_data());
}

TEST_CASE("A map that gives two databases one keyspace is damage") {
  const auto decodes = [](std::string_view bytes) {
    return KeyspaceMap::Decode(bytes).has_value();
  };
  CHECK(decodes("\5\2\1\4\2\3"));
  CHECK_FALSE(decodes("\5\2\1\3\2\3"));
  CHECK_FALSE(decodes("\5\1\1\4"));
  CHECK(KeyspaceMap().DatabaseOf(UINT32_MAX - 1) == INT32_MAX);
  CHECK(KeyspaceMap().DatabaseOf(UINT32_MAX) == std::nullopt);
}

}  // namespace
}  // namespace spillway
