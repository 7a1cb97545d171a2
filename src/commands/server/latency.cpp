// LATENCY, and the section Latencystats of INFO.

#include <fmt/format.h>

#include "base/text/numbers.h"
#include "command/call.h"
#include "commands/all_commands.h"
#include "dispatch/services.h"
#include "resp/reply_writer.h"
#include "stats/latency_reports.h"

namespace spillway {
namespace {

absl::Status LatencyLatest(Call& call, LatencyMonitor& latency) {
  const LatencyMonitor::Histories histories = latency.Read();
  ReplyWriter& reply = call.reply();
  reply.Array(histories.size());
  for (const auto& [name, history] : histories) {
    reply.Array(4);
    reply.Bulk(name);
    reply.Integer(history.spikes.back().unix_seconds);
    reply.Integer(history.spikes.back().millis);
    reply.Integer(history.longest_millis);
  }
  return absl::OkStatus();
}

absl::Status LatencyHistory(Call& call, LatencyMonitor& latency) {
  const LatencyMonitor::Histories histories = latency.Read();
  const auto found = histories.find(call[2]);
  ReplyWriter& reply = call.reply();
  if (found == histories.end()) return reply.Array(0);
  reply.Array(found->second.spikes.size());
  for (const auto& [unix_seconds, millis] : found->second.spikes) {
    reply.Array(2);
    reply.Integer(unix_seconds);
    reply.Integer(millis);
  }
  return absl::OkStatus();
}

absl::Status LatencyReset(Call& call, LatencyMonitor& latency) {
  LatencyMonitor& monitor = latency;
  size_t dropped = call.size() == 2 ? monitor.ForgetAll() : 0;
  for (const std::string_view name : call.args(2)) dropped += monitor.Forget(name);
  return call.reply().Integer(dropped);
}

absl::Status LatencyGraph(Call& call, LatencyMonitor& latency) {
  const LatencyMonitor::Histories histories = latency.Read();
  const auto found = histories.find(call[2]);
  if (found == histories.end()) return Error("ERR No samples available for event '{}'", call[2]);
  return call.reply().Verbatim(DrawLatencyGraph(call[2], found->second, call.now() / 1000));
}

absl::Status LatencyDoctor(Call& call, LatencyMonitor& latency) {
  return call.reply().Verbatim(DiagnoseLatency(latency, call.now() / 1000));
}

// For each power of two, how many calls took no longer; but only where that number grows.
void WriteDurations(ReplyWriter& reply, const LatencyCounts& durations) {
  MapWriter map(reply);
  map.Key("calls").Integer(durations.count());
  const size_t start = map.Key("histogram_usec").position();
  size_t pairs = 0;
  uint64_t written = 0;
  for (int64_t bound = 1; bound <= LatencyCounts::kLongestMicros; bound *= 2) {
    const uint64_t calls = durations.CountUpTo(bound);
    if (std::exchange(written, calls) == calls) continue;
    reply.Integer(bound);
    reply.Integer(calls);
    ++pairs;
  }
  reply.MapAt(start, pairs);
}

absl::Status LatencyHistograms(Call& call, CommandTable& table, CommandStats& stats) {
  std::map<size_t, LatencyCounts> unwritten = stats.Durations();
  MapWriter map(call.reply());
  const auto write = [&](const Command& command) {
    if (const auto found = unwritten.extract(command.id)) {
      WriteDurations(map.Key(command.name), found.mapped());
    }
  };
  if (call.size() == 2) std::ranges::for_each(table.all(), write);
  for (const std::string_view name : call.args(2)) {
    const Command* const command = table.FindByFullName(name);
    if (command == nullptr) continue;
    write(*command);
    for (const Command* subcommand : command->subcommands) write(*subcommand);
  }
  return absl::OkStatus();
}

void ReportPercentiles(const Services& services, InfoFields& fields) {
  if (!services.stats.latency_tracking) return;
  const std::vector<double> percentiles = services.stats.percentiles();
  for (const auto& [id, durations] : services.stats.Durations()) {
    std::vector<std::string> figures(percentiles.size());
    std::ranges::transform(percentiles, figures.begin(), [&of = durations](double percent) {
      return fmt::format("p{}={}.000", NumberText(percent).view(), of.Percentile(percent));
    });
    fields.Set(fmt::format("latency_percentiles_usec_{}", services.commands.all()[id].name),
               fmt::format("{}", fmt::join(figures, ",")));
  }
}

}  // namespace

void AddLatencyCommands(Services& services) {
  services.info.Add("Latencystats",
                    [&](ServerCall&, InfoFields& fields) { ReportPercentiles(services, fields); });
  constexpr CommandFlags kInspects = kAdmin | kNoScript | kAnyTime;
  // clang-format off
  services.commands.Add(Group::kServer, {
    {"latency", nullptr, Arity(-2), 0, NoKeys(), "", "How long commands and background work take."},
    {"latency|doctor", With(LatencyDoctor, services.latency), Arity(2), kInspects, NoKeys(), "",
     "Sums up the spikes of each event, with advice."},
    {"latency|graph", With(LatencyGraph, services.latency), Arity(3), kInspects, NoKeys(), "event",
     "Draws an event's spikes."},
    {"latency|histogram", With(LatencyHistograms, services.commands, services.stats), Arity(-2),
     kInspects, NoKeys(),
     "[command [command ...]]", "Counts calls by how long they took: of all commands by default."},
    {"latency|history", With(LatencyHistory, services.latency), Arity(3), kInspects, NoKeys(),
     "event", "Returns the time and the milliseconds of an event's last 160 spikes."},
    {"latency|latest", With(LatencyLatest, services.latency), Arity(2), kInspects, NoKeys(), "",
     "Returns each event's latest and longest spike."},
    {"latency|reset", With(LatencyReset, services.latency), Arity(-2), kInspects, NoKeys(),
     "[event [event ...]]", "Forgets the spikes of events: of all by default."},
  });
  // clang-format on
}

}  // namespace spillway
