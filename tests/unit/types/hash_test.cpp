#include "types/hash/hash.h"

#include <algorithm>
#include <map>
#include <optional>
#include <string>
#include <utility>

#include <catch2/catch.hpp>

#include "types/rebuild.h"

namespace spillway {
namespace {

struct ModelField {
  std::string value;
  std::optional<Millis> expiry_time;

  bool operator==(const ModelField&) const = default;
};
using FieldModel = std::map<std::string, ModelField>;

void CheckHashEquals(const Hash& hash, const FieldModel& model) {
  hash.CheckInvariants();
  FieldModel scanned;
  std::optional<Millis> earliest;
  uint64_t cursor = 0;
  do {
    cursor = hash.Scan(cursor, [&](std::string_view name, std::string_view value) {
      const std::optional<Millis> expiry_time = hash.Find(name)->expiry_time();
      scanned[std::string(name)] = {std::string(value), expiry_time};
      if (expiry_time) earliest = std::min(*expiry_time, earliest.value_or(*expiry_time));
    });
  } while (cursor != 0);
  REQUIRE(hash.size() == model.size());
  REQUIRE((scanned == model));
  REQUIRE(hash.earliest_part_expiry_time() == earliest);
}

std::string FieldOrder(const Hash& hash) {
  std::string names;
  hash.ForEach([&](std::string_view name, std::string_view) { names += name; });
  return names;
}

// Makes the same random changes to a hash and to a map.
class HashTrial {
 public:
  HashTrial(int64_t most_packed, uint64_t seed) : random_(seed) {
    limits_.hash_max_listpack_entries = most_packed;
    limits_.hash_max_listpack_value = 1000;
  }

  void Step(bool with_expiry_times) {
    const std::string name = RandomText(120);
    const std::optional<Field> field = hash.Find(name);
    REQUIRE(field.has_value() == model.contains(name));
    if (field) REQUIRE(field->value() == model[name].value);

    const uint64_t choice = random_.Below(with_expiry_times ? 10 : 4);
    if (choice == 0) {
      REQUIRE(hash.Remove(name, context_) == (model.erase(name) == 1));
    } else if (choice <= 2) {
      model[name] = {RandomText(1000)};
      REQUIRE(hash.Put(name, model[name].value, context_) == !field);
    } else if (choice == 3) {
      REQUIRE(hash.Update(name, model[name].value = RandomText(1000), context_) == !field);
    } else if (choice == 4) {
      const bool timed = field && std::exchange(model[name].expiry_time, std::nullopt);
      REQUIRE(hash.Persist(name, context_) == timed);
    } else if (choice == 5) {
      AdvanceTime();
    } else {
      const Millis expiry_time = now_ + static_cast<Millis>(random_.Below(40));
      REQUIRE(hash.ExpireAt(name, expiry_time, context_) == field.has_value());
      if (field) model[name].expiry_time = expiry_time;
    }
  }

  ByteBuffer journal;
  Hash hash;
  FieldModel model;

 private:
  // An integer, or a word whose length may need one varint byte or two.
  std::string RandomText(uint64_t kinds) {
    const uint64_t kind = random_.Below(kinds);
    return kind % 3 == 0 ? std::to_string(kind * kind) : std::string(kind % 140, 'x');
  }

  void AdvanceTime() {
    ++now_;
    const size_t expired = std::erase_if(model, [this](const auto& field) {
      return field.second.expiry_time.value_or(now_) < now_;
    });
    REQUIRE(hash.ExpireParts(now_, SIZE_MAX, context_) == expired);
  }

  PackingLimits limits_;
  Random random_;
  Millis now_ = 1'800'000'000'000;
  EditContext context_{limits_, Journal(&journal)};
};

TEST_CASE("A hash behaves like a map, and can be rebuilt") {
  const int expiry_times_from = GENERATE(0, 500);
  HashTrial trial(GENERATE(0, 40, 512), expiry_times_from);
  for (int step = 0; step < 2000; ++step) {
    trial.Step(step >= expiry_times_from);
    if (step % 40 == 0) CheckHashEquals(trial.hash, trial.model);
  }
  ForEachRebuilt(trial.hash, trial.journal,
                 [&](const Hash& rebuilt) { CheckHashEquals(rebuilt, trial.model); });
}

TEST_CASE("A hash changes form at the limits") {
  PackingLimits limits;
  limits.hash_max_listpack_entries = 2;
  const std::string longest(64, 'x');
  Hash hash;
  hash.Put(longest, longest, {limits});
  hash.Put("b", "1", {limits});
  hash.Put("b", "2", {limits});
  CHECK(hash.encoding() == "listpack");
  SECTION("too many fields") { hash.Put("c", "3", {limits}); }
  SECTION("a long value") { hash.Update("b", longest + "x", {limits}); }
  SECTION("a long name") {
    hash.Remove("b", {limits});
    hash.Put(longest + "x", "", {limits});
  }
  CHECK(hash.encoding() == "hashtable");
  CHECK(hash.Find(longest)->value() == longest);
}

TEST_CASE("A packed hash keeps Redis's order: by expiry time, then by arrival") {
  const PackingLimits limits;
  Hash hash;
  for (const char* name : {"a", "b", "c", "d", "a"}) hash.Put(name, "value", {limits});
  CHECK(FieldOrder(hash) == "abcd");
  hash.ExpireAt("c", 20, {limits});
  hash.ExpireAt("d", 10, {limits});
  hash.ExpireAt("b", 10, {limits});
  CHECK(hash.encoding() == "listpackex");
  CHECK(FieldOrder(hash) == "bdca");
  hash.Update("b", "other", {limits});
  hash.Put("d", "other", {limits});
  hash.Persist("c", {limits});
  CHECK(FieldOrder(hash) == "badc");
}

TEST_CASE("Fields expire earliest first, in bounded steps, and only after their expiry time") {
  PackingLimits limits;
  limits.hash_max_listpack_entries = GENERATE(0, 512);
  Hash hash;
  for (const Millis expiry_time : {3, 1, 4, 2}) {
    hash.Put(std::to_string(expiry_time), "value", {limits});
    hash.ExpireAt(std::to_string(expiry_time), expiry_time, {limits});
  }
  CHECK(hash.ExpireParts(4, 2, {limits}) == 2);
  CHECK(hash.earliest_part_expiry_time() == 3);
  CHECK(hash.ExpireParts(4, 2, {limits}) == 1);
  CHECK(FieldOrder(hash) == "4");
  CHECK(hash.ExpireParts(5, 2, {limits}) == 1);
  CHECK(hash.vacant());
}

TEST_CASE("A small hash takes two words besides its fields") {
  const PackingLimits limits;
  Hash hash;
  hash.Put("a", "hello", {limits});
  CHECK(hash.bytes() == 16 + 32);
  hash.ExpireAt("a", 5, {limits});
  CHECK(hash.bytes() == 16 + 32);
  CHECK(hash.Clone()->earliest_part_expiry_time() == 5);
}

TEST_CASE("A large hash pays for TTLs only while it has some") {
  const PackingLimits limits;
  Hash hash;
  for (int i = 0; i < 1000; ++i) hash.Put(std::to_string(i), "ten bytes!", {limits});
  const size_t plain = hash.bytes();
  CHECK(plain < 1000 * 40);
  for (int i = 0; i < 1000; ++i) hash.ExpireAt(std::to_string(i), 1 + i, {limits});
  CHECK(hash.bytes() > plain + 1000 * 16);
  for (int i = 0; i < 1000; ++i) hash.Persist(std::to_string(i), {limits});
  CHECK(hash.bytes() == plain);
}

TEST_CASE("Random fields come with their own values") {
  PackingLimits limits;
  limits.hash_max_listpack_entries = GENERATE(0, 512);
  Hash hash;
  for (const std::string name : {"a", "b", "c"}) hash.Put(name, name + name, {limits});
  if (GENERATE(false, true)) hash.ExpireAt("b", 1, {limits});
  Random random(1);
  std::map<std::string, std::string> seen;
  const size_t count = GENERATE(1, 2);
  for (int round = 0; round < 100; ++round) {
    hash.Sample({random, count},
                [&](std::string_view name, std::string_view value) { seen.emplace(name, value); });
  }
  CHECK(seen == std::map<std::string, std::string>{{"a", "aa"}, {"b", "bb"}, {"c", "cc"}});
}

TEST_CASE("A hash refuses operations that are damaged or do not fit") {
  const PackingLimits limits;
  ByteBuffer journal;
  const EditContext context{limits, Journal(&journal)};
  Hash hash;
  hash.Put("f", "v", context);
  for (const char* name : {"f", "absent", "f"}) {
    if (!hash.Persist(name, context)) hash.ExpireAt(name, 5, context);
  }
  for (const char* name : {"f", "absent"}) hash.Remove(name, context);
  CHECK(journal.view() == "\1\1f\1v\3\1f\12\4\1f\2\1f");
  CheckDamagedOperations<Hash>(journal.view(), 4);
  for (const char* unfit : {"\2\1f", "\3\1f\2", "\1\1f\1v\3\1f\1", "\1\1f\1v\4\1f", "\5\1f"}) {
    CHECK(!AppliesToEmpty<Hash>(unfit));
  }
}

}  // namespace
}  // namespace spillway
