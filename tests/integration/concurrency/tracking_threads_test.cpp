// Caches that are kept by CLIENT TRACKING while other threads write.

#include <array>
#include <atomic>
#include <future>
#include <map>

#include <catch2/catch.hpp>

#include "harness/server.h"

namespace spillway::compat {
namespace {

constexpr size_t kCachedCounters = 3;

// The latest value that each counter's writer has been answered.
using KnownCounts = std::array<std::atomic<int64_t>, kCachedCounters>;

// A cache as simple as the order of messages allows: it keeps each reply until it is told not to.
class CounterCache {
 public:
  CounterCache(const Server& server, const std::string& options) : client_(server.ConnectResp3()) {
    client_("CLIENT TRACKING on " + options);
  }

  void Fill() {
    std::string requests;
    for (size_t i = 0; i < kCachedCounters; ++i) requests += Encode({"GET", std::to_string(i)});
    client_.SendBytes(requests);
    for (size_t i = 0; i < kCachedCounters; ++i) counts_[i] = std::stoll(NextReply().text);
  }

  // How many values are behind a write that was answered before this call.
  int CountStale(const KnownCounts& known) {
    const std::vector<int64_t> floors(known.begin(), known.end());
    client_.Send("PING");
    NextReply();
    return static_cast<int>(std::ranges::count_if(
        counts_, [&](const auto& cached) { return cached.second < floors[cached.first]; }));
  }

  size_t size() const { return counts_.size(); }

 private:
  Reply NextReply() {
    Reply reply = client_.Read();
    for (; reply.type == '>'; reply = client_.Read()) {
      for (const std::string& key : reply[1].Texts()) counts_.erase(std::stoul(key));
    }
    return reply;
  }

  Client client_;
  std::map<size_t, int64_t> counts_;
};

TEST_CASE("No cache is left stale by writers on other threads", "[tracking]") {
  constexpr int kWrites = 2000;
  const Server server({"--threads", "6"});
  server.Connect()("MSET 0 0 1 0 2 0");
  KnownCounts known{};
  std::atomic<size_t> writing = kCachedCounters;
  const auto write = [&](size_t counter) {
    // Counts down on an exception too, or the readers would never stop.
    const std::shared_ptr<void> done(nullptr, [&](void*) { --writing; });
    Client writer = server.Connect();
    for (int i = 0; i < kWrites; ++i)
      known[counter] = writer.Call({"INCR", std::to_string(counter)}).integer();
  };
  const auto read = [&](const std::string& options) {
    CounterCache cache(server, options);
    int stale = 0;
    while (writing != 0) {
      cache.Fill();
      stale += cache.CountStale(known);
    }
    cache.Fill();
    stale += cache.CountStale(known);
    return std::pair(stale, cache.size());
  };

  std::vector<std::future<std::pair<int, size_t>>> readers;
  for (const char* options : {"", "OPTOUT NOLOOP", "BCAST"})
    readers.push_back(std::async(std::launch::async, read, options));
  std::vector<std::future<void>> writers;
  writers.reserve(kCachedCounters);
  for (size_t i = 0; i < kCachedCounters; ++i)
    writers.push_back(std::async(std::launch::async, write, i));
  for (auto& writer : writers) writer.get();
  for (auto& reader : readers) {
    const auto [stale, kept] = reader.get();
    CHECK(stale == 0);
    CHECK(kept == kCachedCounters);
  }
}

}  // namespace
}  // namespace spillway::compat
