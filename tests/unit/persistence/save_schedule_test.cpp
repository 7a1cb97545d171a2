#include "persistence/save_schedule.h"

#include <catch2/catch.hpp>

namespace spillway {
namespace {

TEST_CASE("the rules whose time has passed decide how many changes call for a save") {
  SaveSchedule schedule(1000);
  CHECK_FALSE(schedule.ChangesNeeded(INT32_MAX));
  schedule.SetRules(ParseSaveRules("3600 1 300 100 60 10000").value());
  CHECK_FALSE(schedule.ChangesNeeded(60'999));
  CHECK(schedule.ChangesNeeded(61'000) == 10'000);
  CHECK(schedule.ChangesNeeded(301'000) == 100);
  CHECK(schedule.ChangesNeeded(3'601'000) == 1);

  schedule.NoteSave(4'000'000, 4'000'010, /*succeeded=*/true);
  CHECK_FALSE(schedule.ChangesNeeded(4'060'009));
  CHECK(schedule.ChangesNeeded(4'060'010) == 10'000);
}

TEST_CASE("automatic saves take at most a tenth of the time") {
  SaveSchedule schedule(0);
  schedule.SetRules({{1, 1}});
  schedule.NoteSave(0, 100'000, GENERATE(true, false));
  CHECK_FALSE(schedule.ChangesNeeded(999'999));
  CHECK(schedule.ChangesNeeded(1'000'000) == 1);
}

TEST_CASE("a save that failed is tried again after five seconds") {
  SaveSchedule schedule(0);
  schedule.SetRules({{60, 1}});
  schedule.NoteSave(60'000, 60'001, /*succeeded=*/false);
  CHECK_FALSE(schedule.ChangesNeeded(65'000));
  CHECK(schedule.ChangesNeeded(65'001) == 1);
}

TEST_CASE("save rules are pairs of seconds and changes") {
  CHECK(ParseSaveRules("").value().empty());
  CHECK(ParseSaveRules(" 1  0 ").value().size() == 1);
  CHECK_FALSE(ParseSaveRules(GENERATE("1", "0 1", "1 -1", "1 1 x 1", "1 1 2")).ok());
}

}  // namespace
}  // namespace spillway
