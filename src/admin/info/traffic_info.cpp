#include "admin/info/traffic_info.h"

#include <algorithm>
#include <array>

namespace spillway {
namespace {

constexpr size_t kSamplesKept = 8;

struct TrafficField {
  std::string_view name;
  Relaxed<uint64_t> TrafficCounts::* count;
};

constexpr auto kTrafficFields = std::to_array<TrafficField>({
    {"total_net_input_bytes", &TrafficCounts::bytes_read},
    {"total_net_output_bytes", &TrafficCounts::bytes_written},
    {"total_reads_processed", &TrafficCounts::reads},
    {"total_writes_processed", &TrafficCounts::writes},
    {"client_query_buffer_limit_disconnections", &TrafficCounts::input_limit_disconnections},
    {"client_output_buffer_limit_disconnections", &TrafficCounts::output_limit_disconnections},
});

// A total can go down at shutdown, since it leaves out workers that have stopped.
uint64_t GrowthOf(uint64_t before, uint64_t after) { return after - std::min(before, after); }

}  // namespace

TrafficInfo::TrafficInfo(NetworkContext& network, const WorkerPool& workers,
                         const Acceptor& acceptor)
    : network_(network), workers_(workers), acceptor_(acceptor), samples_{Read()} {
  InfoSections& info = network.services.info;
  info.Add("Clients", [this](ServerCall&, InfoFields& fields) {
    fields.Set("maxclients", network_.settings.maxclients.get());
  });
  info.Add("Stats", [this](ServerCall&, InfoFields& fields) { Report(fields); });
  info.OnReset([this](ServerCall&) { Reset(); });
}

void TrafficInfo::Sample() {
  const std::lock_guard lock(mutex_);
  if ((SteadyMicros() - samples_.back().micros) / 1000 < kSamplePeriodMillis) return;
  samples_.push_back(Read());
  if (samples_.size() > kSamplesKept) samples_.pop_front();
}

TrafficInfo::Reading TrafficInfo::Read() const {
  Reading reading{.micros = SteadyMicros(),
                  .commands = network_.services.stats.TotalCalls(),
                  .accepted = acceptor_.accepted(),
                  .rejected = acceptor_.rejected()};
  workers_.ForEachTraffic([&](const TrafficCounts& worker) {
    for (const TrafficField& field : kTrafficFields) {
      reading.traffic.*field.count += worker.*field.count;
    }
  });
  return reading;
}

void TrafficInfo::Report(InfoFields& fields) {
  const std::lock_guard lock(mutex_);
  const Reading now = Read();
  fields.Set("total_connections_received", now.accepted - at_reset_.accepted);
  fields.Set("rejected_connections", now.rejected - at_reset_.rejected);
  for (const auto& [name, count] : kTrafficFields) {
    fields.Set(name, GrowthOf(at_reset_.traffic.*count, now.traffic.*count));
  }

  const Reading& first = samples_.front();
  const Reading& last = samples_.back();
  const double seconds =
      static_cast<double>(std::max<int64_t>(last.micros - first.micros, 1)) / 1e6;
  const auto rate = [&](uint64_t before, uint64_t after) {
    return static_cast<double>(GrowthOf(before, after)) / seconds;
  };
  fields.Set("instantaneous_ops_per_sec",
             static_cast<uint64_t>(rate(first.commands, last.commands)));
  fields.SetDecimal("instantaneous_input_kbps",
                    rate(first.traffic.bytes_read, last.traffic.bytes_read) / 1024);
  fields.SetDecimal("instantaneous_output_kbps",
                    rate(first.traffic.bytes_written, last.traffic.bytes_written) / 1024);
}

void TrafficInfo::Reset() {
  const std::lock_guard lock(mutex_);
  at_reset_ = Read();
  samples_ = {at_reset_};
}

}  // namespace spillway
