#include "net/client_eviction.h"

#include <algorithm>
#include <functional>
#include <string>
#include <utility>
#include <vector>

namespace spillway {

ClientEviction::ClientEviction(Services& services, Logger& logger)
    : services_(services), logger_(logger) {
  services.info.Add("Stats", [this](ServerCall&, InfoFields& fields) {
    fields.Set("evicted_clients", evicted_.get());
  });
  services.info.OnReset([this](ServerCall&) { evicted_ = 0; });
}

size_t ClientEviction::LimitInBytes() const {
  constexpr size_t kLeastLimit = size_t{128} << 10;  // so that an operator can still connect
  const int64_t limit = limit_;
  const size_t bytes = limit < 0
                           ? services_.engine.memory().limit() / 100 * static_cast<size_t>(-limit)
                           : static_cast<size_t>(limit);
  return bytes == 0 ? 0 : std::max(bytes, kLeastLimit);
}

void ClientEviction::Enforce() {
  const size_t limit = LimitInBytes();
  if (limit == 0) return;
  const std::unique_lock lock(mutex_, std::try_to_lock);
  if (!lock) return;
  size_t total = 0;
  std::vector<std::pair<size_t, uint64_t>> sizes_and_ids;
  services_.clients.ForEach([&](const Session& session) {
    if (session.role != ClientRole::kClient) return;
    const size_t size = session.buffers.total;
    total += size;
    if (!session.no_evict) sizes_and_ids.emplace_back(size, session.origin.id);
  });
  if (total <= limit) return;
  std::ranges::sort(sizes_and_ids, std::greater());
  for (const auto& [size, id] : sizes_and_ids) {
    if (total <= limit) return;
    total -= size;
    std::string address;
    services_.clients.With(id, [&](Session& session) {
      address = session.origin.address;
      ++evicted_;
      SendAway(session, /*caller=*/nullptr);
    });
    if (address.empty()) continue;  // it has left by itself
    logger_.Log(LogLevel::kNotice,
                "Closing client id={} addr={}: it takes {} bytes, and clients have passed "
                "maxmemory-clients",
                id, address, size);
  }
}

}  // namespace spillway
