// Encodings that Debian's Redis no longer writes, or not yet.

#include "fixtures/rdb_bytes.h"
#include "fixtures/rdb_files.h"

namespace spillway::compat::rdb {
namespace {

constexpr int64_t kIn2100 = 4102444800000;

// Every form of a ziplist's entry, and both forms of the size of the one before.
Items ZiplistForms() {
  return {"0",
          "12",
          "13",
          "-128",
          "-32768",
          "8388607",
          "-8388608",
          "-2147483648",
          "4294967296",
          "",
          "text",
          std::string(64, 'a'),
          std::string(300, 'b'),
          "-1",
          std::string(20000, 'c'),
          "last"};
}

// The value becomes the key k in both ways that it can arrive.
template <typename Check>
void CheckLoaded(int version, int type, const std::string& contents, Check check) {
  CAPTURE(version, type);
  const std::string rdb_file = File(version, Record(type, "k", contents));
  Imported imported(rdb_file);
  check(imported.client);
  REQUIRE(imported.client.Call(
              {"RESTORE", "k", "0", Payload(Byte(type) + contents, version), "REPLACE"}) == "+OK");
  check(imported.client);
  // Where Redis can, it vouches for the bytes that were built here.
  if (version <= 10)
    CHECK(FingerprintOfRdb(SavedRdb(imported.client)) == FingerprintOfRdb(rdb_file));
}

std::string RawStreamId(uint64_t millis, uint64_t sequence) {
  return BigEndian(millis, 8) + BigEndian(sequence, 8);
}

// 5-1 with the usual name, 6-0 deleted, and 7-3 with names of its own; then the length and last id.
std::string ThreeStreamEntries() {
  return Length(1) + String(RawStreamId(5, 1)) +
         Listpack({"2", "1", "1",  "f",    "0",  //
                   "2", "0", "0",  "one",  "4",  //
                   "3", "1", "-1", "gone", "4",  //
                   "0", "2", "2",  "2",    "a", "1", "b", "2", "8"}) +
         Length(2) + Length(7) + Length(3);
}

// One consumer, to whom 5-1 was delivered three times.
std::string PendingForAnn(const std::string& times) {
  return Length(1) + RawStreamId(5, 1) + LittleEndian(1000, 8) + Length(3) + Length(1) +
         String("ann") + times + Length(1) + RawStreamId(5, 1);
}

TEST_CASE("Lists of old versions are read", "[files][encodings]") {
  const Items items = ZiplistForms();
  const auto check = [&](Client& client) { CHECK((client("LRANGE k 0 -1").Texts() == items)); };
  std::string plain = Length(items.size());
  for (const std::string& item : items) plain += String(item);
  CheckLoaded(1, 1, plain, check);
  CheckLoaded(6, 10, Ziplist(items), check);
  CheckLoaded(7, 14,
              Length(2) + Ziplist({items.begin(), items.begin() + 5}) +
                  Ziplist({items.begin() + 5, items.end()}),
              check);
}

TEST_CASE("Hashes of old versions are read", "[files][encodings]") {
  const Items items = ZiplistForms();
  const auto check = [&](Client& client) {
    CHECK(client("HLEN k").integer() == std::ssize(items) / 2);
    for (size_t i = 0; i < items.size(); i += 2)
      CHECK((client.Call({"HGET", "k", items[i]}).text == items[i + 1]));
  };
  CheckLoaded(3, 9, Zipmap(items), check);
  CheckLoaded(9, 13, Ziplist(items), check);
}

TEST_CASE("Sorted sets of old versions are read", "[files][encodings]") {
  const auto check = [](Client& client) {
    CHECK(client("ZRANGE k 0 -1 WITHSCORES") ==
          "['a', '-inf', '7', '1.5', 'c', '300', 'd', 'inf']");
  };
  CheckLoaded(9, 12, Ziplist({"a", "-inf", "7", "1.5", "c", "300", "d", "inf"}), check);
  CheckLoaded(6, 3,
              Length(4) + String("d") + Byte(254) + String("7") + String("1.5") + String("a") +
                  Byte(255) + String("c") + String("300"),
              check);
}

TEST_CASE("A set in a listpack is read", "[files][encodings]") {
  const Items members = {"-1", "-4097", "127", "4294967296", "70000", "99999999", "word"};
  CheckLoaded(11, 20, Listpack(members), [&](Client& client) {
    CHECK_THAT(client("SMEMBERS k").Texts(), Catch::UnorderedEquals(members));
  });
}

TEST_CASE("Streams of the first and third form are read", "[files][encodings]") {
  const bool third = GENERATE(false, true);
  const std::string history = Length(5) + Length(1) + Length(6) + Length(0) + Length(3);
  const std::string group = Length(1) + String("group") + Length(5) + Length(1);
  const std::string seen = LittleEndian(3000, 8);
  const std::string rest =
      third ? history + group + Length(1) + PendingForAnn(seen + LittleEndian(2000, 8))
            : group + PendingForAnn(seen);
  CheckLoaded(third ? 11 : 9, third ? 21 : 15, ThreeStreamEntries() + rest, [&](Client& client) {
    const Reply info = client("XINFO STREAM k FULL");
    CHECK(info.Field("entries") == "[['5-1', ['f', 'one']], ['7-3', ['a', '1', 'b', '2']]]");
    CHECK(info.Field("entries-added") == (third ? ":3" : ":2"));
    CHECK(info.Field("max-deleted-entry-id") == (third ? "'6-0'" : "'0-0'"));
    const Reply& loaded = info.Field("groups")[0];
    CHECK(loaded.Field("last-delivered-id") == "'5-1'");
    CHECK(loaded.Field("entries-read") == ":1");
    CHECK(loaded.Field("pending") == "[['5-1', 'ann', :1000, :3]]");
    CHECK(loaded.Field("consumers")[0].Field("seen-time") == ":3000");
    CHECK(loaded.Field("consumers")[0].Field("active-time") == (third ? ":2000" : ":3000"));
  });
}

TEST_CASE("TTLs of hash fields are read", "[files][encodings]") {
  const auto check = [](Client& client) {
    CHECK(client("HMGET k past soon late never") == "[nil, '2', '3', '4']");
    CHECK(client("HPEXPIRETIME k FIELDS 4 past soon late never") ==
          "[:-2, :4102444800000, :4102444800007, :-1]");
  };
  // A table counts from one at its earliest expiry time, and keeps zero for none.
  CheckLoaded(12, 24,
              LittleEndian(1000, 8) + Length(4) + Length(1) + String("past") + String("1") +
                  Length(kIn2100 - 999) + String("soon") + String("2") + Length(kIn2100 - 992) +
                  String("late") + String("3") + Length(0) + String("never") + String("4"),
              check);
  CheckLoaded(12, 25,
              LittleEndian(1000, 8) +
                  Listpack({"past", "1", "1000", "soon", "2", std::to_string(kIn2100), "late", "3",
                            std::to_string(kIn2100 + 7), "never", "4", "0"}),
              check);
}

TEST_CASE("Expiry times in seconds, slot sizes and empty collections are understood",
          "[files][encodings]") {
  Imported imported(File(12, Byte(244) + Length(7629) + Length(1) + Length(1) + Byte(253) +
                                 LittleEndian(INT32_MAX, 4) + Record(0, "k", String("v")) +
                                 Record(2, "empty", Length(0))));
  CHECK(imported.client("KEYS *") == "['k']");
  CHECK(imported.client("EXPIRETIME k") == ":2147483647");
}

}  // namespace
}  // namespace spillway::compat::rdb
