#include "concurrency/disturbances.h"

#include <algorithm>
#include <stdexcept>

#include <fmt/core.h>

#include "concurrency/history.h"
#include "harness/info.h"
#include "harness/run_all.h"
#include "harness/server.h"

namespace spillway::compat::concurrency {
namespace {

constexpr size_t kTideBatch = 100;
constexpr size_t kMostTideKeys = 100'000;
constexpr int64_t kEvictionsPerTide = 3000;

}  // namespace

Flags CrowdedFlags(Flags flags) {
  flags.insert(flags.end(),
               {"--threads", "4", "--maxmemory", "3mb", "--maxmemory-policy", "volatile-ttl"});
  return flags;
}

Disturbances::Disturbances(const Server& server)
    : client_(server.Connect()),
      rdb_path_(server.directory().PathOf("dump.rdb")),
      has_data_file_(client_.Info("file_mode") != "none") {}

void Disturbances::RunTide() {
  const auto buckets = [this] { return InfoNumber(client_, "key_table_buckets"); };
  const int64_t before = buckets();
  const int64_t evictions = InfoNumber(client_, "evicted_keys") + kEvictionsPerTide;
  size_t keys = 0;
  for (; InfoNumber(client_, "evicted_keys") < evictions; keys += kTideBatch) {
    if (keys == kMostTideKeys) throw std::runtime_error("the server does not evict");
    SendBatch({"SET", "", std::string(300, 't'), "EX", "7200"}, keys);
  }
  const int64_t at_height = buckets();
  for (size_t first = 0; first < keys; first += kTideBatch) SendBatch({"DEL", ""}, first);
  growth_ = std::min(growth_, at_height / before);
  shrinkage_ = std::min(shrinkage_, at_height / buckets());
}

void Disturbances::SendBatch(const Command& pattern, size_t first_key) {
  std::vector<Command> batch(kTideBatch, pattern);
  for (size_t i = 0; i < kTideBatch; ++i) batch[i][1] = fmt::format("tide:{:0400}", first_key + i);
  PipelineAll(client_, batch);
  most_blocked_clients_ = std::max(most_blocked_clients_, InfoNumber(client_, "blocked_clients"));
  if (first_key % (4 * kTideBatch) == 0) KeepSaving();
}

void Disturbances::KeepSaving() {
  if (has_data_file_) client_("BGREWRITEAOF");  // refused while one runs
  if (client_.Info("rdb_bgsave_in_progress") != "0") return;
  if (save_start_ != 0) {
    const int64_t end = HistoryNanos();
    if (client_.Info("rdb_last_bgsave_status") != "ok") throw std::runtime_error("BGSAVE failed");
    snapshots_.push_back({ReadFile(rdb_path_), save_start_, end});
  }
  save_start_ = HistoryNanos();
  RunAll(client_, {"BGSAVE"});
}

}  // namespace spillway::compat::concurrency
