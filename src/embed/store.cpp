#include "spillway/store.h"

#include <utility>
#include <vector>

#include "base/numbers.h"
#include "embed/client_state.h"
#include "embed/failures.h"
#include "embed/settling.h"
#include "embed/shortcut.h"

namespace spillway::embed {
namespace {

Result<Reply> Dispatch(Lane& lane, std::initializer_list<std::string_view> words) {
  return lane.Execute(Args(words.begin(), words.size()));
}

Status StatusOf(const Result<Reply>& result) {
  if (!result.ok()) return result.failure();
  return {};
}

// These three stay out of line, which keeps the shortcuts' callers small.

[[gnu::noinline]] Status DispatchSet(Lane& lane, std::string_view key, std::string_view value,
                                     std::optional<Millis> ttl) {
  if (!ttl) return StatusOf(Dispatch(lane, {"SET", key, value}));
  return StatusOf(Dispatch(lane, {"SET", key, value, "PX", NumberText(*ttl).view()}));
}

[[gnu::noinline]] Result<bool> DispatchGet(Lane& lane, std::string_view key, std::string& value) {
  const Result<Reply> reply = Dispatch(lane, {"GET", key});
  if (!reply.ok()) return reply.failure();
  value.assign(reply->text);
  return reply->type == Reply::Type::kString;
}

[[gnu::noinline]] Result<bool> DispatchDelete(Lane& lane, std::string_view key) {
  const Result<Reply> reply = Dispatch(lane, {"DEL", key});
  if (!reply.ok()) return reply.failure();
  return reply->integer != 0;
}

Status SetIn(Instance& instance, std::string_view key, std::string_view value,
             std::optional<Millis> ttl) {
  const Lanes::Lease lane = instance.lanes().Take();
  if (lane == nullptr) return ClosedFailure();
  if (Shortcut(lane->dispatcher(), key).Set(value, ttl)) return {};
  return DispatchSet(*lane, key, value, ttl);
}

Result<bool> GetFrom(Instance& instance, std::string_view key, std::string& value) {
  const Lanes::Lease lane = instance.lanes().Take();
  if (lane == nullptr) return ClosedFailure();
  Dispatcher& dispatcher = lane->dispatcher();
  const std::optional<absl::StatusOr<bool>> found = Shortcut(dispatcher, key).Get(value);
  if (!found) return DispatchGet(*lane, key, value);
  if (dispatcher.services().engine.recording()) {
    const Status settled = AwaitSettled(dispatcher, /*after_mail=*/false);
    if (!settled.ok()) return settled.failure();
  }
  if (!found->ok()) return FailureOf(found->status());
  return **found;
}

}  // namespace

Result<Store> Store::Open(const Options& options) noexcept {
  Result<std::shared_ptr<Instance>> instance = Instance::Open(options);
  if (!instance.ok()) return instance.failure();
  return Store(std::move(instance).value());
}

Store::Store(std::shared_ptr<Instance> instance) : instance_(std::move(instance)) {}
Store::Store(Store&& other) noexcept = default;

Store& Store::operator=(Store&& other) noexcept {
  const Store replaced(std::exchange(instance_, std::move(other.instance_)));
  return *this;
}

Store::~Store() {
  if (instance_ != nullptr) static_cast<void>(instance_->Close());
}

Status Store::Set(std::string_view key, std::string_view value) noexcept {
  return SetIn(*instance_, key, value, std::nullopt);
}

Status Store::Set(std::string_view key, std::string_view value,
                  std::chrono::milliseconds ttl) noexcept {
  return SetIn(*instance_, key, value, ttl.count());
}

Result<bool> Store::Get(std::string_view key, std::string& value) noexcept {
  Result<bool> found = GetFrom(*instance_, key, value);
  if (!found.ok()) value.clear();
  return found;
}

Result<bool> Store::Delete(std::string_view key) noexcept {
  const Lanes::Lease lane = instance_->lanes().Take();
  if (lane == nullptr) return ClosedFailure();
  if (const std::optional<bool> existed = Shortcut(lane->dispatcher(), key).Delete())
    return *existed;
  return DispatchDelete(*lane, key);
}

Status Store::Clear() noexcept { return StatusOf(Execute({"FLUSHALL"})); }

Status Store::Compact() noexcept { return instance_->Compact(); }

Result<Reply> Store::Execute(std::initializer_list<std::string_view> words) noexcept {
  return Execute(Args(words.begin(), words.size()));
}

Result<Reply> Store::Execute(std::span<const std::string> words) noexcept {
  return Execute(std::vector<std::string_view>(words.begin(), words.end()));
}

Result<Reply> Store::Execute(std::span<const std::string_view> words) noexcept {
  const Lanes::Lease lane = instance_->lanes().Take();
  if (lane == nullptr) return ClosedFailure();
  const CommandTable& commands = lane->dispatcher().services().commands;
  const Command* const command = words.empty() ? nullptr : commands.Resolve(words);
  // Lanes are shared, so whatever such a command set would fall on the next caller.
  if (command != nullptr && command->has_or_inherits(kConcernsConnection)) {
    return Failure(
        fmt::format("ERR '{}' needs a Client of its own: use Store::Connect", command->name));
  }
  return lane->Execute(words);
}

Client Store::Connect() noexcept { return Client(std::make_unique<Client::State>(instance_)); }

Status Store::Close() noexcept { return instance_->Close(); }

}  // namespace spillway::embed
