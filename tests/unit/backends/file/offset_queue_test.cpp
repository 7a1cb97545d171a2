#include "backends/file/index/offset_queue.h"

#include <set>

#include <catch2/catch.hpp>

#include "backends/file/format/log_file.h"
#include "base/random.h"

namespace spillway {
namespace {

TEST_CASE("An offset queue gives each offset once, lowest first") {
  const uint64_t file_size = GENERATE(uint64_t{100}, uint64_t{20} << 20, LogFile::kMaxSize);
  const size_t count = file_size == LogFile::kMaxSize ? 20 : 2000;
  Random random(file_size);
  OffsetQueue queue;
  REQUIRE(queue.empty());
  std::vector<uint64_t> added = {file_size - 1, 0, 0};
  while (added.size() < count) added.push_back(random.Below(file_size));
  for (const uint64_t offset : added) queue.Add(offset);
  REQUIRE(queue.size() == count);

  std::vector<uint64_t> taken;
  while (!queue.empty()) taken.push_back(queue.TakeLowest());
  const std::set<uint64_t> expected(added.begin(), added.end());
  REQUIRE(taken == std::vector(expected.begin(), expected.end()));
}

}  // namespace
}  // namespace spillway
