#include <algorithm>
#include <string>

#include <catch2/catch.hpp>

#include "base/memory/bytes.h"
#include "base/random.h"

namespace spillway {
namespace {

TEST_CASE("A copy is exact wherever the target lies in its page") {
  constexpr size_t kSpan = size_t{16} << 10;
  const size_t size = GENERATE(0, 1, 2048, 2049, 4096, 10'001);
  const size_t lead = GENERATE(0, 1, 9, 63, 64, 4095);
  std::string memory(3 * kSpan, '\0');
  FillWithEntropy(memory);
  std::string expected = memory;
  expected.replace(kSpan + lead, size, memory, 0, size);

  char* const target = &memory[kSpan + lead];
  CHECK(CopyBytes({memory.data(), size}, target) == target + size);
  CHECK(std::ranges::equal(memory, expected));
}

}  // namespace
}  // namespace spillway
