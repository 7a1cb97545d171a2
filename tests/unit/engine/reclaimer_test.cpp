#include "engine/memory/reclaimer.h"

#include <atomic>
#include <chrono>
#include <future>
#include <memory>
#include <string>
#include <thread>
#include <vector>

#include <catch2/catch.hpp>

#include "base/memory/freeing_pace.h"
#include "engine/fixture.h"
#include "types/hash/hash.h"
#include "types/list/list.h"
#include "types/set/set.h"
#include "types/sorted_set/sorted_set.h"
#include "types/stream/stream.h"

namespace spillway {
namespace {

constexpr size_t kBlocksPerSlice = FreeingPace::kSlice / FreeingPace::kCostOfBlock;

struct PacedFixture : EngineFixture {
  // Makes one collection, by calling `add` with a different text each time.
  template <typename T, typename Add>
  void Collect(size_t count, size_t text_bytes, Add add) {
    Modify<T>("key", [&](T& value, const EditContext& context) {
      const std::string prefix(text_bytes, 'v');
      for (size_t i = 1; i <= count; ++i) add(value, i, Numbered(prefix, i), context);
    });
  }

  int PausesOfFlush() {
    int pauses = 0;
    const FreeingPace pace([&] { ++pauses; });
    Run([](Database& database) { database.Flush(/*in_background=*/false); });
    return pauses;
  }
};

void WaitUntilIdle(const Reclaimer& reclaimer) {
  while (reclaimer.pending() != 0) std::this_thread::yield();
}

struct ReclaimerFixture {
  static constexpr size_t kBytes = size_t{1} << 20;
  // With pauses, these would outlast the test's time limit.
  static constexpr size_t kEndlessSlices = 1'000'000;

  // Returns when the reclaimer has begun to free it.
  void DiscardSlices(size_t slices) {
    reclaimer->Discard(Slices(slices), kBytes);
    begun.get_future().wait();
  }
  std::shared_ptr<void> Slices(size_t slices) {
    return {nullptr, [this, slices](void*) {
              begun.set_value();
              for (; slices_freed < slices; ++slices_freed)
                FreeingPace::CountBlock(FreeingPace::kSlice);
            }};
  }

  MemoryBudget memory;
  MemoryCharge charge{memory};
  std::promise<void> begun;
  std::atomic<size_t> slices_freed = 0;
  std::unique_ptr<Reclaimer> reclaimer = std::make_unique<Reclaimer>(memory);
};

}  // namespace

TEST_CASE_METHOD(PacedFixture, "Freeing many small blocks is paced, whatever owns them") {
  constexpr size_t kCount = 3 * kBlocksPerSlice;
  SECTION("hash") {
    Collect<Hash>(kCount, 1, [](Hash& hash, size_t, const auto& text, const auto& context) {
      hash.Put(text, text, context);
    });
  }
  SECTION("set") {
    Collect<Set>(kCount, 1, [](Set& set, size_t, const auto& text, const auto& context) {
      set.Add(text, context);
    });
  }
  SECTION("sorted set") {
    Collect<SortedSet>(kCount, 1,
                       [](SortedSet& set, size_t, const auto& text, const auto& context) {
                         set.Add(text, 0, {}, context);
                       });
  }
  SECTION("small collections") {
    const std::string member = GENERATE("1", "text");
    for (size_t i = 0; i < kCount; ++i) {
      Modify<Set>(Numbered("key", i),
                  [&](Set& set, const EditContext& context) { set.Add(member, context); });
    }
  }
  SECTION("long keys") {
    for (size_t i = 0; i < kCount; ++i) Write(Numbered(std::string(300, 'k'), i), "value");
  }
  CHECK(PausesOfFlush() >= 3);
}

TEST_CASE_METHOD(PacedFixture, "Freeing a few large blocks is paced, whatever owns them") {
  constexpr size_t kBytes = size_t{64} << 10;
  constexpr size_t kCount = 3 * FreeingPace::kSlice / kBytes;
  SECTION("list") {
    Collect<List>(kCount, kBytes, [](List& list, size_t, const auto& text, const auto& context) {
      list.Push(ListEnd::kBack, text, context);
    });
  }
  SECTION("stream") {
    Collect<Stream>(kCount, kBytes,
                    [](Stream& stream, size_t i, const auto& text, const auto& context) {
                      stream.Add({i, 0}, std::vector<std::string_view>{"field", text}, context);
                    });
  }
  SECTION("long strings") {
    for (size_t i = 0; i < kCount; ++i) Write(Numbered("key", i), std::string(kBytes, 'v'));
  }
  CHECK(PausesOfFlush() >= 3);
}

TEST_CASE_METHOD(EngineFixture, "Flushed keys stop counting as used, and are held until freed") {
  std::promise<void> release;
  engine.reclaimer().Discard({&release, [](auto* gate) { gate->get_future().wait(); }}, 0);
  Fill("key", 1000);
  const size_t used = engine.memory().used();

  Run([](Database& database) { database.Flush(/*in_background=*/true); });

  CHECK(engine.memory().used() == 0);
  CHECK(engine.reclaimer().held_bytes() == used);
  release.set_value();
  WaitUntilIdle(engine.reclaimer());
  CHECK(engine.reclaimer().held_bytes() == 0);
}

TEST_CASE_METHOD(ReclaimerFixture,
                 "A reclaimer pauses after each slice, whatever has come before") {
  reclaimer->EnablePauses();
  reclaimer->Discard(std::make_shared<int>(), 1);
  WaitUntilIdle(*reclaimer);

  const auto start = std::chrono::steady_clock::now();
  DiscardSlices(50);
  charge.Set(kBytes / 16);
  WaitUntilIdle(*reclaimer);
  CHECK(std::chrono::steady_clock::now() - start >= std::chrono::milliseconds(50));
}

TEST_CASE_METHOD(ReclaimerFixture, "A reclaimer does not pause unless that is enabled") {
  DiscardSlices(kEndlessSlices);
  WaitUntilIdle(*reclaimer);
  CHECK(slices_freed == kEndlessSlices);
}

TEST_CASE_METHOD(ReclaimerFixture, "A reclaimer stops pausing when memory grows, and at its end") {
  reclaimer->EnablePauses();
  DiscardSlices(kEndlessSlices);
  SECTION("more data") {
    charge.Set(kBytes / 4);
    WaitUntilIdle(*reclaimer);
  }
  SECTION("more garbage") {
    reclaimer->Discard(std::make_shared<int>(), kBytes / 4);
    WaitUntilIdle(*reclaimer);
  }
  SECTION("its end") { reclaimer.reset(); }
  CHECK(slices_freed == kEndlessSlices);
}

TEST_CASE_METHOD(ReclaimerFixture, "A reclaimer does not pause once its queue has grown") {
  reclaimer->EnablePauses();
  const auto add_more = [this](void*) { reclaimer->Discard(Slices(kEndlessSlices), 2 * kBytes); };
  reclaimer->Discard({nullptr, add_more}, kBytes);
  WaitUntilIdle(*reclaimer);
  CHECK(slices_freed == kEndlessSlices);
}

}  // namespace spillway
