#include <map>
#include <string>

#include <catch2/catch.hpp>

#include "engine/fixture.h"
#include "engine/snapshot_walk.h"

namespace spillway {
namespace {

class SavedSizes final : public SnapshotSink {
 public:
  void Add(const SavedKey& key) override {
    ByteBuffer scratch;
    REQUIRE(sizes.emplace(key.name, key.value.ToBytes(scratch).size()).second);
  }
  bool congested() const override { return false; }
  absl::Status Drain() override { return absl::OkStatus(); }
  absl::Status Stream(const SavedKey& key, absl::FunctionRef<void()>) override {
    Add(key);
    return absl::OkStatus();
  }

  std::map<std::string, size_t> sizes;
};

}  // namespace

TEST_CASE_METHOD(EngineFixture, "a snapshot has the keys that expire before it reaches them") {
  const size_t size = GENERATE(10, 1 << 20);
  const bool is_read = GENERATE(false, true);
  Write("brief", std::string(size, 'v'), In(10));
  SavedSizes sink;
  Run([&](Database&) { engine.snapshot().Begin(transaction, sink); });
  clock.Advance(2000);
  if (is_read) CHECK(Read("brief") == std::nullopt);
  FinishUpkeep();
  // Background expiry leaves a large value to the walk, which writes it with no lock.
  CHECK(Size().keys == (size > 10 && !is_read ? 1 : 0));
  REQUIRE(SnapshotWalk(transaction, [] { return absl::OkStatus(); }).Run().ok());
  CHECK(sink.sizes == std::map<std::string, size_t>{{"brief", size}});
  FinishUpkeep();
  CHECK(Size().keys == 0);
}

}  // namespace spillway
