#include "net/remote_tier.h"

#include <algorithm>
#include <utility>

#include "backends/remote/remote_store.h"
#include "command/call.h"

namespace spillway {
namespace {

void ReportRemoteTier(const RemoteReport& report, size_t copies, uint64_t lost_keys,
                      InfoFields& fields) {
  NodeReport total;
  size_t up = 0;
  for (const NodeReport& node : report.nodes) {
    up += node.state == "down" ? 0 : 1;
    total.used_bytes += node.used_bytes;
    total.live_bytes += node.live_bytes;
  }
  fields.Set("remote_nodes", report.nodes.size());
  fields.Set("remote_nodes_up", up);
  fields.Set("remote_used_bytes", total.used_bytes);
  fields.Set("remote_live_bytes", total.live_bytes);
  fields.Set("remote_dead_bytes", total.used_bytes - total.live_bytes);
  fields.Set("remote_unsent_bytes", report.pages.unsent_bytes);
  const size_t sent =
      report.pages.live_bytes - std::min(report.pages.live_bytes, report.pages.unsent_bytes);
  fields.Set("remote_missing_copy_bytes",
             sent * copies - std::min(sent * copies, total.live_bytes));
  fields.Set("remote_pages", report.pages.pages);
  fields.Set("remote_rebuilt_pages", report.rebuilt_pages);
  fields.Set("remote_fetches", report.fetches);
  fields.Set("remote_fetch_p50_usec", report.fetch_p50_micros);
  fields.Set("remote_fetch_p99_usec", report.fetch_p99_micros);
  fields.Set("remote_damaged_records", report.damaged_records);
  fields.Set("remote_lost_keys", lost_keys);
  for (size_t index = 0; const NodeReport& node : report.nodes) {
    fields.Set(
        fmt::format("remote_node{}", index++),
        fmt::format("address={},state={},capacity={},borrowed_bytes={},used_bytes={},"
                    "dead_bytes={},reads={},losses={}",
                    node.address, node.state, node.capacity, node.borrowed_bytes, node.used_bytes,
                    node.used_bytes - node.live_bytes, node.reads, node.losses));
  }
}

}  // namespace

RemoteTier::RemoteTier(Engine& engine, Logger& logger, InfoSections& info)
    : engine_(engine), logger_(logger), info_(info) {}

RemoteTier::~RemoteTier() = default;

void RemoteTier::SetNodes(std::vector<NodeAddress> nodes) {
  nodes_ = std::move(nodes);
  if (store_ != nullptr) store_->nodes().Use(nodes_);
}

absl::Status RemoteTier::Start(const std::string& provider) {
  ASSIGN_OR_RETURN(Libfabric library, Libfabric::Load(provider));
  if (nodes_.empty())
    logger_.Log(LogLevel::kWarning, "No value can spill until `remote-memory` names a node");
  if (engine_.memory().limit() == 0)
    logger_.Log(LogLevel::kWarning, "No value will spill until `maxmemory` is set");
  if (nodes_.size() == 1 && settings_.copies > 1)
    logger_.Log(LogLevel::kWarning,
                "Values get one copy until `remote-memory` names a second node");
  store_ = std::make_unique<RemoteStore>(engine_, std::move(library), settings_, logger_);
  engine_.SpillTo(*store_);
  store_->nodes().Use(nodes_);
  store_->nodes().AwaitFirstAttempts();
  info_.Add("Tiers", [this](Call& call, InfoFields& fields) {
    ReportRemoteTier(store_->Report(), settings_.copies, call.transaction().SumCounters().lost_keys,
                     fields);
  });
  info_.OnReset([this](Call&) { store_->ResetStatistics(); });
  return absl::OkStatus();
}

std::optional<LatencyCounts> RemoteTier::FetchDurations() const {
  if (store_ == nullptr) return std::nullopt;
  return store_->FetchDurations();
}

void RemoteTier::Stop() {
  if (store_ != nullptr) store_->Stop();
}

}  // namespace spillway
