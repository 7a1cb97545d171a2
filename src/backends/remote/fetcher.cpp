#include "backends/remote/fetcher.h"

#include <functional>
#include <future>
#include <utility>

#include "base/os/process.h"

namespace spillway {
namespace {

// Returns false, and does not call `done`, if the copy is lost.
bool SubmitRead(PageCopy copy, size_t offset, size_t size,
                std::function<void(Transfer&, bool succeeded)> done) {
  return copy.alive() &&
         copy.node->Submit(std::make_shared<Transfer>(Transfer{.extent = std::move(copy.extent),
                                                               .offset = offset,
                                                               .size = size,
                                                               .done = std::move(done)}));
}

}  // namespace

std::optional<std::string> ReadAndWait(const PageCopy& copy, size_t offset, size_t size) {
  const auto promise = std::make_shared<std::promise<std::optional<std::string>>>();
  const auto done = [promise](Transfer& read, bool succeeded) {
    promise->set_value(succeeded ? std::optional(std::move(read.bytes)) : std::nullopt);
  };
  auto result = promise->get_future();
  if (!SubmitRead(copy, offset, size, done)) return std::nullopt;
  copy.node->Wake();
  return result.get();
}

Fetcher::Fetcher(NodeSet& nodes, PageTable& pages, const RecordKey& key,
                 const EngineSettings& settings, Logger& logger)
    : nodes_(nodes), pages_(pages), key_(key), settings_(settings), logger_(logger), cipher_(key) {
  // The step does its own waiting, since a PeriodicThread trims the heap at each pause.
  thread_.Start("remote-fetch", {}, [this, first = true]() mutable {
    if (std::exchange(first, false)) StopPreemptingOnWakeup();
    const bool nudged = AwaitNudge();
    Deliver();
    return nudged;
  });
}

void Fetcher::Start(std::vector<ColdStore::Request> requests) {
  const int64_t now = SteadyMicros();
  bool any_arrived = false;
  for (ColdStore::Request& request : requests) {
    RecordLocation location = Locate(request.handle);
    auto fetch = std::make_shared<Fetch>(Fetch{std::move(request), now, std::move(location)});
    if (ReadNextCopy(fetch)) continue;
    Arrive(std::move(fetch));
    any_arrived = true;
  }
  nodes_.Wake();
  if (any_arrived) Nudge();
}

Fetched Fetcher::FetchNow(std::string_view key, ColdHandle handle) {
  const int64_t started_at = SteadyMicros();
  RecordCipher cipher(key_);
  std::string bytes;
  return Conclude(key, handle, ReadNow(handle, cipher, bytes), started_at);
}

std::optional<RemoteRecord> Fetcher::ReadNow(ColdHandle handle, RecordCipher& cipher,
                                             std::string& bytes) {
  RecordLocation location = Locate(handle);
  bytes = std::move(location.sealed);
  std::optional<RemoteRecord> record = Check(cipher, handle, location.place, bytes, nullptr);
  for (; !record && !location.copies.empty(); location.copies.pop_back()) {
    const PageCopy& copy = location.copies.back();
    bytes = ReadAndWait(copy, location.offset, location.size).value_or("");
    record = Check(cipher, handle, location.place, bytes, copy.node);
  }
  return record;
}

void Fetcher::GiveUp(ColdHandle handle) {
  const bool held = pages_.Holds(handle);
  pages_.Release(handle);
  if (held) ++lost_records_;
}

void Fetcher::Nudge() {
  {
    const std::lock_guard lock(mutex_);
    if (std::exchange(nudged_, true)) return;
  }
  changed_.notify_one();
}

void Fetcher::FinishStop() {
  Nudge();
  thread_.Stop();
  while (Deliver()) {
  }
}

RecordLocation Fetcher::Locate(ColdHandle handle) {
  RecordLocation location = pages_.Locate(handle).value_or(RecordLocation());
  // Alternating the order spreads reads over the copies.
  if (location.place.slot % 2 == 0) std::ranges::reverse(location.copies);
  return location;
}

bool Fetcher::ReadNextCopy(const FetchRef& fetch) {
  const auto done = [this, fetch](Transfer& read, bool succeeded) {
    fetch->location.sealed = succeeded ? std::move(read.bytes) : "";
    Arrive(fetch);
  };
  for (RecordLocation& location = fetch->location; !location.copies.empty();) {
    PageCopy copy = std::move(location.copies.back());
    location.copies.pop_back();
    fetch->source = copy.node;
    if (SubmitRead(std::move(copy), location.offset, location.size, done)) return true;
  }
  return false;
}

void Fetcher::Arrive(FetchRef fetch) {
  const std::lock_guard lock(mutex_);
  arrived_.push_back(std::move(fetch));
}

bool Fetcher::AwaitNudge() {
  std::unique_lock lock(mutex_);
  changed_.wait_for(lock, std::chrono::seconds(1), [this] { return nudged_ || stopping_; });
  return std::exchange(nudged_, false);
}

bool Fetcher::Deliver() {
  pages_.Relieve();
  std::vector<FetchRef> fetches;
  {
    const std::lock_guard lock(mutex_);
    fetches.swap(arrived_);
  }
  for (const FetchRef& fetch : fetches) {
    const ColdStore::Request& request = fetch->request;
    const std::optional<RemoteRecord> record = Check(cipher_, request.handle, fetch->location.place,
                                                     fetch->location.sealed, fetch->source);
    if (!record && ReadNextCopy(fetch)) {
      nodes_.Wake();
    } else {
      request.done(Conclude(request.key, request.handle, record, fetch->started_at));
    }
  }
  return !fetches.empty();
}

std::optional<RemoteRecord> Fetcher::Check(RecordCipher& cipher, ColdHandle handle,
                                           RecordPlace place, std::string& sealed,
                                           const NodeLink* source) {
  if (sealed.empty()) return std::nullopt;
  std::optional<RemoteRecord> record = RemoteRecord::Open(cipher, place, sealed);
  if (record) return record;
  pages_.MarkDamaged(handle);
  if (const uint64_t count = ++damaged_records_; std::has_single_bit(count)) {
    logger_.Log(
        LogLevel::kWarning, "A record from {} has been altered ({} so far)",
        source == nullptr ? "this server's memory" : "memory node " + source->address().text(),
        count);
  }
  return std::nullopt;
}

Fetched Fetcher::Conclude(std::string_view key, ColdHandle handle,
                          const std::optional<RemoteRecord>& record, int64_t started_at) {
  if (!record && stopping_) return Error("The server is stopping");
  if (!record) {
    GiveUp(handle);
    return std::nullopt;
  }
  if (record->key != key && !pages_.NewNameOf(handle))
    return Error("A remote record belongs to another key");
  latency_.Add(SteadyMicros() - started_at);
  ASSIGN_OR_RETURN(LoadedValue value, record->Load(settings_.packing));
  return std::optional(std::move(value));
}

}  // namespace spillway
