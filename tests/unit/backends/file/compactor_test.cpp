#include "backends/file/upkeep/compactor.h"

#include <algorithm>
#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "backends/file/started_file.h"

namespace spillway {
namespace {

struct PacedFile : StartedFile {
  PacedFile() {
    history.AddKeys(0, 10);
    IndexAll();
  }

  // Compacts, with `meanwhile` done as that begins. Returns each limit that writers were given.
  std::vector<uint64_t> LimitsDuring(const std::function<void()>& meanwhile) {
    std::vector<uint64_t> limits;
    Logger logger;
    logger.set_level(LogLevel::kNothing);
    const SystemClock clock;
    HistoryKeeper keeper(disk, file.settings(), clock, logger);
    std::optional<Compactor> compactor;
    compactor.emplace(file.live(), keeper, disk, file.settings(), logger, TailSize::Unbounded, [&] {
      limits.push_back(compactor->size_limit());
      if (limits.size() == 2) meanwhile();  // the copy has taken its checkpoint by now
    });
    REQUIRE_OK(compactor->CompactNow(/*scratch=*/false));
    REQUIRE(limits.back() == UINT64_MAX);
    limits.pop_back();
    return limits;
  }
};

TEST_CASE_METHOD(PacedFile, "Writers go on earning room while a compaction catches up") {
  const size_t limits_when_idle = LimitsDuring([] {}).size();
  for (char round = 'a'; round < 'e'; ++round) history.AddKeys(0, 10, std::string(30'000, round));
  const std::vector<uint64_t> limits =
      LimitsDuring([&] { REQUIRE_OK(file.WriteThrough(history.size())); });
  REQUIRE(limits.size() >= limits_when_idle + 4);
  const auto catching_up = std::span(limits).last(4);
  CHECK(std::ranges::adjacent_find(catching_up, std::greater_equal()) == catching_up.end());
  CHECK(Must(history.PrefixIn(file.file())) == history.size());
}

TEST_CASE_METHOD(PacedFile, "An index that grows during a compaction takes no room from writers") {
  constexpr uint64_t kIndexBytes = uint64_t{256} << 10;
  uint64_t before = end();
  const uint64_t usual_room = LimitsDuring([] {}).at(2) - before;
  before = end();
  uint64_t index_space = 0;
  const std::vector<uint64_t> limits = LimitsDuring([&] {
    const uint64_t start = end();
    Must(file.file().log().AppendIndexSpace(kIndexBytes));
    index_space = end() - start;
  });
  CHECK(limits.at(2) - before == usual_room + index_space);
}

}  // namespace
}  // namespace spillway
