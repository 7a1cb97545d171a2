#include "types/hyperloglog/hyperloglog.h"

#include <catch2/catch.hpp>

#include "types/hyperloglog/registers.h"
#include "types/hyperloglog/self_test.h"

namespace spillway {
namespace {

constexpr size_t kUsualSparseLimit = 3000;

HyperLogLog CounterOfNumbers(int first, int last, size_t sparse_max_bytes = kUsualSparseLimit) {
  HyperLogLog counter;
  bool added = true;
  for (int i = first; i < last; ++i) added &= counter.Add(std::to_string(i), sparse_max_bytes).ok();
  REQUIRE(added);
  return counter;
}

hll::Registers RegistersOf(const HyperLogLog& counter) {
  hll::Registers registers{};
  REQUIRE(counter.MergeInto(registers).ok());
  return registers;
}

TEST_CASE("A small HyperLogLog has the bytes that Redis stores") {
  using namespace std::string_view_literals;
  HyperLogLog counter;
  CHECK(counter.bytes() == "HYLL\1\0\0\0\0\0\0\0\0\0\0\x80\x7f\xff"sv);
  for (const char* element : {"a", "b", "c"}) REQUIRE(counter.Add(element, kUsualSparseLimit).ok());
  CHECK(*counter.Count() == 3);
  CHECK(counter.bytes() ==
        "HYLL\1\0\0\0\3\0\0\0\0\0\0\0\x60\xf3\x80\x50\xb1\x84\x4b\xfb\x80\x42\x5a"sv);
}

TEST_CASE("Both forms of a HyperLogLog hold the same registers and estimate well") {
  Random random(1);
  CHECK(hll::SelfTest(random) == absl::OkStatus());
}

TEST_CASE("Each dense register is written without its neighbours") {
  Random random(2);
  std::string body(hll::kDenseBytes, '\0');
  hll::Registers expected{};
  for (int i = 0; i < 100'000; ++i) {
    const size_t index = random.Below(expected.size());
    expected[index] = static_cast<uint8_t>(random.Below(64));
    hll::WriteDense(body, index, expected[index]);
  }
  hll::Registers actual{};
  for (size_t i = 0; i < actual.size(); ++i) actual[i] = hll::ReadDense(body, i);
  CHECK(actual == expected);
}

TEST_CASE("A HyperLogLog turns dense when the sparse form cannot hold it") {
  CHECK_FALSE(CounterOfNumbers(0, 1000).is_dense());
  CHECK(CounterOfNumbers(0, 1000, 1000).is_dense());

  const uint8_t rank = GENERATE(uint8_t{32}, uint8_t{33});
  hll::Registers registers{};
  registers.back() = rank;
  HyperLogLog counter;
  REQUIRE(counter.Absorb(registers, kUsualSparseLimit).ok());
  CHECK(counter.is_dense() == (rank == 33));
  CHECK(RegistersOf(counter) == registers);
}

TEST_CASE("Merging HyperLogLogs is the same as adding all their elements") {
  const int middle = GENERATE(10, 900, 4000);
  const int end = middle + GENERATE(10, 900, 4000);
  HyperLogLog merged = CounterOfNumbers(0, middle);
  REQUIRE(merged.Absorb(RegistersOf(CounterOfNumbers(middle - 5, end)), kUsualSparseLimit).ok());
  CHECK(RegistersOf(merged) == RegistersOf(CounterOfNumbers(0, end)));
}

TEST_CASE("A HyperLogLog changes only for a new element or a stale estimate") {
  HyperLogLog original = CounterOfNumbers(0, GENERATE(100, 5000));
  const int64_t count = *original.Count();
  HyperLogLog counter = *HyperLogLog::Open(original.bytes());
  REQUIRE(counter.Add("7", kUsualSparseLimit).ok());
  CHECK(*counter.Count() == count);
  CHECK_FALSE(counter.changed());
  for (int i = 0; i < 100; ++i) REQUIRE(counter.Add(std::to_string(~i), kUsualSparseLimit).ok());
  CHECK(counter.changed());
  CHECK(*counter.Count() > count);
  CHECK(*original.Count() == count);
}

TEST_CASE("Runs that cover too few or too many registers are an error") {
  const std::string sound(CounterOfNumbers(0, 50).bytes());
  for (size_t size = 0; size < sound.size() + 5; ++size) {
    const std::string bytes = (sound + "\x7f\xff\x80\x01").substr(0, size);
    absl::StatusOr<HyperLogLog> counter = HyperLogLog::Open(bytes);
    CAPTURE(size);
    CHECK((counter.ok() && counter->Count().ok()) == (size == sound.size()));
  }
}

TEST_CASE("Adding to a damaged HyperLogLog never hides the damage") {
  Random random(3);
  const std::string sound(CounterOfNumbers(0, 200).bytes());
  for (int round = 0; round < 300; ++round) {
    std::string bytes = sound;
    bytes[16 + random.Below(bytes.size() - 16)] = static_cast<char>(random());
    HyperLogLog counter = *HyperLogLog::Open(bytes);
    hll::Registers registers{};
    const bool readable = counter.MergeInto(registers).ok();
    const bool added = counter.Add(std::to_string(random()), random.Below(1000)).ok();
    REQUIRE((added || !readable));
    REQUIRE(counter.Count().ok() == readable);
  }
}

}  // namespace
}  // namespace spillway
