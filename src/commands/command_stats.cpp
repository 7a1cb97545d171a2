#include "commands/command_stats.h"

#include <algorithm>
#include <utility>

namespace spillway {
namespace {

// `sign` is 1, or -1 as an unsigned number to subtract.
void AddCallCounts(std::vector<CallCounts>& sum, const std::vector<CallCounts>& part,
                   uint64_t sign) {
  for (size_t id = 0; id < part.size(); ++id) {
    sum[id].calls += sign * part[id].calls;
    sum[id].micros += sign * part[id].micros;
    sum[id].rejected += sign * part[id].rejected;
    sum[id].failed += sign * part[id].failed;
  }
}

}  // namespace

std::vector<CallCounts>& CommandStats::AddThread(size_t commands) {
  const std::lock_guard lock(mutex_);
  at_reset_.resize(commands);
  return threads_.emplace_back(commands);
}

void CommandStats::CountError(std::string_view message) {
  // Scripts can make up any number of codes, and errors that have none.
  constexpr size_t kLongestCode = 31;
  constexpr size_t kMostCodes = 128;
  const size_t end = message.find(' ');
  std::string code(end <= kLongestCode ? message.substr(0, end) : "ERR");
  std::ranges::replace_if(
      code, [](unsigned char c) { return c == '#' || c == ':' || c < ' ' || c > '~'; }, '_');
  const std::lock_guard lock(mutex_);
  ++errors_[errors_.size() < kMostCodes || errors_.contains(code) ? code : "ERR"];
}

std::vector<CallCounts> CommandStats::Totals() const {
  const std::lock_guard lock(mutex_);
  return SumSinceReset();
}

uint64_t CommandStats::TotalCalls() const {
  uint64_t calls = 0;
  for (const CallCounts& counts : Totals()) calls += counts.calls;
  return calls;
}

std::map<std::string, uint64_t, std::less<>> CommandStats::Errors() const {
  const std::lock_guard lock(mutex_);
  return errors_;
}

std::map<size_t, LatencyCounts> CommandStats::Durations() const {
  const std::lock_guard lock(mutex_);
  std::map<size_t, LatencyCounts> sums = SumDurations();
  for (const auto& [id, earlier] : durations_at_reset_) sums[id] -= earlier;
  std::erase_if(sums, [](const auto& sum) { return sum.second.count() == 0; });
  return sums;
}

void CommandStats::Reset() {
  const std::lock_guard lock(mutex_);
  AddCallCounts(at_reset_, SumSinceReset(), 1);
  durations_at_reset_ = SumDurations();
  errors_.clear();
}

std::vector<double> CommandStats::percentiles() const {
  const std::lock_guard lock(mutex_);
  return percentiles_;
}

void CommandStats::set_percentiles(std::vector<double> percentiles) {
  const std::lock_guard lock(mutex_);
  percentiles_ = std::move(percentiles);
}

void CommandStats::AddHistogram(CallCounts& counts) {
  const std::lock_guard lock(mutex_);
  counts.durations = &histograms_.emplace_back();
}

std::map<size_t, LatencyCounts> CommandStats::SumDurations() const {
  std::map<size_t, LatencyCounts> sums;
  for (const std::vector<CallCounts>& thread : threads_) {
    for (size_t id = 0; id < thread.size(); ++id) {
      const CallCounts& counts = thread[id];
      if (counts.calls != 0) sums[id].total_micros += counts.micros;
      if (counts.durations != nullptr) sums[id] += counts.durations->Read();
    }
  }
  return sums;
}

std::vector<CallCounts> CommandStats::SumSinceReset() const {
  std::vector<CallCounts> sum(at_reset_.size());
  for (const std::vector<CallCounts>& thread : threads_) AddCallCounts(sum, thread, 1);
  AddCallCounts(sum, at_reset_, UINT64_MAX);
  return sum;
}

}  // namespace spillway
