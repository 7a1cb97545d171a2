#include "types/set/set.h"

#include <array>
#include <map>
#include <set>
#include <string>
#include <vector>

#include <catch2/catch.hpp>

#include "types/rebuild.h"
#include "types/set/set_algebra.h"

namespace spillway {
namespace {

using MemberList = std::vector<std::string>;
using MemberModel = std::multiset<std::string>;

MemberList OrderedMembers(const Set& set) {
  MemberList members;
  set.ForEach([&](std::string_view member) { members.emplace_back(member); });
  return members;
}

void CheckSetEquals(const Set& set, const MemberModel& model) {
  set.CheckInvariants();
  const MemberList members = OrderedMembers(set);
  REQUIRE(set.size() == model.size());
  REQUIRE(MemberModel(members.begin(), members.end()) == model);
}

void AddMembers(Set& set, const MemberList& members) {
  const PackingLimits limits;
  for (const std::string& member : members) set.Add(member, {limits});
}

MemberList NumberedMembers(std::string_view prefix, size_t count) {
  MemberList members;
  for (size_t i = 0; i < count; ++i) members.push_back(fmt::format("{}{}", prefix, i));
  return members;
}

// The three forms, as a prefix for members and the encoding that it leads to.
auto EachSetForm() {
  return Catch::Generators::table<std::string, std::string>(
      {{"", "intset"}, {"m", "listpack"}, {std::string(70, 'm'), "hashtable"}});
}

TEST_CASE("A set behaves like a standard one, and can be rebuilt") {
  // Each kind of member is allowed from some step on, so that every form is left with contents.
  const int words_from = GENERATE(0, 300, 3000);
  PackingLimits limits;
  limits.set_max_listpack_entries = limits.set_max_intset_entries = GENERATE(20, 1000);
  Random random(words_from);
  ByteBuffer journal;
  const EditContext context{limits, Journal(&journal)};
  Set set;
  MemberModel model;
  for (int step = 0; step < 1500; ++step) {
    const int64_t number = (static_cast<int64_t>(random.Below(21)) - 10)
                           << random.Below(step / 26 + 1);
    const bool word = step >= words_from && random.Below(3) == 0;
    const std::string member = fmt::format("{}{}", word ? "0" : "", number);
    const bool present = model.contains(member);
    REQUIRE(set.Contains(member) == present);
    if (const uint64_t choice = random.Below(step < 1000 ? 8 : 3); choice == 0) {
      REQUIRE(set.Remove(member, context) == (model.erase(member) == 1));
    } else if (choice == 1 && !model.empty()) {
      REQUIRE(model.erase(set.Pop(random, context)) == 1);
    } else {
      REQUIRE(set.Add(member, context) == !present);
      if (!present) model.insert(member);
    }
    if (step % 50 == 0) CheckSetEquals(set, model);
  }
  ForEachRebuilt(set, journal, [&](const Set& rebuilt) { CheckSetEquals(rebuilt, model); });
}

TEST_CASE("A set changes form at the limits and keeps Redis's order while small") {
  Set set;
  SECTION("integers ascend, and words follow them in order of arrival") {
    AddMembers(set, {"3", "9223372036854775807", "-200", "70000", "-9223372036854775808"});
    CHECK(set.encoding() == "intset");
    AddMembers(set, {"+1", "1"});
    CHECK(set.encoding() == "listpack");
    CHECK(OrderedMembers(set) == MemberList{"-9223372036854775808", "-200", "3", "70000",
                                            "9223372036854775807", "+1", "1"});
  }
  SECTION("one more than the limit, but not a repeat, makes a table") {
    const bool integers = GENERATE(false, true);
    const MemberList members = NumberedMembers(integers ? "" : "m", integers ? 512 : 128);
    AddMembers(set, members);
    AddMembers(set, {members.front()});
    CHECK(set.encoding() == (integers ? "intset" : "listpack"));
    AddMembers(set, {"-1"});
    CHECK(set.encoding() == "hashtable");
  }
  SECTION("integers that would not fit the packed list skip it") {
    const size_t count = GENERATE(127, 128);
    AddMembers(set, NumberedMembers("", count));
    AddMembers(set, {"word"});
    CHECK(set.encoding() == (count == 127 ? "listpack" : "hashtable"));
  }
  SECTION("a long member makes a table") {
    AddMembers(set, {std::string(64, 'x')});
    CHECK(set.encoding() == "listpack");
    AddMembers(set, {std::string(65, 'x')});
    CHECK(set.encoding() == "hashtable");
  }
}

TEST_CASE("A set counts its memory, and gives it back") {
  const PackingLimits limits;
  Set set;
  AddMembers(set, NumberedMembers("1", 3));
  CHECK(set.bytes() == 16 + 16);
  AddMembers(set, NumberedMembers("1", 24));
  CHECK(set.bytes() == 16 + 32);
  const MemberList members = NumberedMembers("member:", 5000);
  AddMembers(set, members);
  CHECK(set.bytes() > 5000 * (16 + 8));
  CHECK(set.bytes() < 5000 * 40);
  for (const std::string& member : members) set.Remove(member, {limits});
  CHECK(set.bytes() < 5000);
}

TEST_CASE("Random members are spread evenly, and distinct when asked") {
  const auto [prefix, encoding] = GENERATE(EachSetForm());
  const size_t count = GENERATE(1, 4, 15);
  const bool distinct = GENERATE(false, true);
  Set set;
  AddMembers(set, NumberedMembers(prefix, 20));
  REQUIRE(set.encoding() == encoding);

  Random random(count);
  std::map<std::string, int> picks;
  size_t unrepeated = 0;
  for (size_t round = 0; round < 3000 / count; ++round) {
    std::set<std::string> drawn;
    set.Sample({random, count, distinct},
               [&](std::string_view member) { ++picks[*drawn.emplace(member).first]; });
    unrepeated += drawn.size();
  }
  CHECK((unrepeated == 3000) == (distinct || count == 1));
  CHECK(picks.size() == 20);
  // 150 each is expected; these bounds are over six standard deviations away.
  for (const auto& [member, times] : picks) CHECK((times > 70 && times < 230));
}

TEST_CASE("A scan of a set visits each member once") {
  Set set;
  const MemberList members = NumberedMembers(std::get<0>(GENERATE(EachSetForm())), 100);
  AddMembers(set, members);
  MemberModel seen;
  uint64_t cursor = 0;
  do {
    cursor = set.Scan(cursor, [&](std::string_view member) { seen.emplace(member); });
  } while (cursor != 0);
  CHECK(seen == MemberModel(members.begin(), members.end()));
}

TEST_CASE("Sets are intersected, united and subtracted") {
  const std::string prefix = std::get<0>(GENERATE(EachSetForm()));
  const auto members = [&](size_t from, size_t to) {
    const MemberList all = NumberedMembers(prefix, to);
    return MemberModel(all.begin() + static_cast<ptrdiff_t>(from), all.end());
  };
  std::array<Set, 8> first;  // first[n] has the members below n
  for (size_t n = 0; n < first.size(); ++n) AddMembers(first[n], NumberedMembers(prefix, n));
  Set large;
  AddMembers(large, NumberedMembers(prefix, 100));

  MemberModel result;
  const auto collect = [&](std::string_view member) { result.emplace(member); };
  IntersectSets({&large, &first[5], &first[7], &first[5]}, collect);
  CHECK(std::exchange(result, {}) == members(0, 5));
  CHECK(CountIntersection({&large, &large}, 3) == 3);
  CHECK(CountIntersection({&large, &first[7]}, 8) == 7);
  UniteSets({&first[3], nullptr, &first[3]}, collect);
  CHECK(std::exchange(result, {}) == members(0, 3));
  SubtractSets({&large, nullptr, &first[6]}, collect);
  CHECK(std::exchange(result, {}) == members(6, 100));
  SubtractSets({&large, &first[1], &first[7], &first[2], &first[3]}, collect);
  CHECK(std::exchange(result, {}) == members(7, 100));

  IntersectSets({&large, nullptr}, collect);
  SubtractSets({nullptr, &large}, collect);
  SubtractSets({&large, &first[1], &large}, collect);
  CHECK(result.empty());
}

TEST_CASE("A set refuses operations that are damaged or do not fit") {
  const PackingLimits limits;
  ByteBuffer journal;
  const EditContext context{limits, Journal(&journal)};
  Set set;
  for (const char* member : {"12", "12", "word"}) set.Add(member, context);
  for (const char* member : {"12", "absent"}) set.Remove(member, context);
  CHECK(journal.view() == "\1\00212\1\4word\2\00212");
  CheckDamagedOperations<Set>(journal.view(), 3);
  for (const char* unfit : {"\1\1a\1\1a", "\2\1a", "\3\1a"}) CHECK(!AppliesToEmpty<Set>(unfit));
}

}  // namespace
}  // namespace spillway
