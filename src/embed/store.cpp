#include "spillway/store.h"

#include <utility>
#include <vector>

#include "base/text/numbers.h"
#include "embed/failures.h"
#include "embed/instance.h"
#include "embed/shortcut.h"

namespace spillway::embed {
namespace {

Result<Reply> Dispatch(Context& context, std::initializer_list<std::string_view> words) {
  return context.Execute(Args(words.begin(), words.size()));
}

Status StatusOf(const Result<Reply>& result) {
  if (!result.ok()) return result.failure();
  return {};
}

// DispatchSet, DispatchGet and DispatchDelete stay out of line, to keep the fast paths small.

[[gnu::noinline]] Status DispatchSet(Context& context, std::string_view key, std::string_view value,
                                     std::optional<Millis> ttl) {
  if (!ttl) return StatusOf(Dispatch(context, {"SET", key, value}));
  return StatusOf(Dispatch(context, {"SET", key, value, "PX", NumberText(*ttl).view()}));
}

[[gnu::noinline]] Result<bool> DispatchGet(Context& context, std::string_view key,
                                           std::string& value) {
  const Result<Reply> reply = Dispatch(context, {"GET", key});
  if (!reply.ok()) return reply.failure();
  value.assign(reply->text);
  return reply->type == Reply::Type::kString;
}

[[gnu::noinline]] Result<bool> DispatchDelete(Context& context, std::string_view key) {
  const Result<Reply> reply = Dispatch(context, {"DEL", key});
  if (!reply.ok()) return reply.failure();
  return reply->integer != 0;
}

Status SetIn(Instance& instance, std::string_view key, std::string_view value,
             std::optional<Millis> ttl) {
  const ContextPool::Lease context = instance.contexts().Take();
  if (context == nullptr) return ClosedFailure();
  if (Shortcut(context->dispatcher(), key).Set(value, ttl)) return {};
  return DispatchSet(*context, key, value, ttl);
}

Result<bool> GetFrom(Instance& instance, std::string_view key, std::string& value) {
  const ContextPool::Lease context = instance.contexts().Take();
  if (context == nullptr) return ClosedFailure();
  Dispatcher& dispatcher = context->dispatcher();
  const std::optional<absl::StatusOr<bool>> found = Shortcut(dispatcher, key).Get(value);
  if (!found) return DispatchGet(*context, key, value);
  if (dispatcher.services().engine.recording()) {
    const Status flushed = AwaitFlush(dispatcher);
    if (!flushed.ok()) return flushed.failure();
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
  const ContextPool::Lease context = instance_->contexts().Take();
  if (context == nullptr) return ClosedFailure();
  if (const std::optional<bool> existed = Shortcut(context->dispatcher(), key).Delete())
    return *existed;
  return DispatchDelete(*context, key);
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
  const ContextPool::Lease context = instance_->contexts().Take();
  if (context == nullptr) return ClosedFailure();
  const CommandTable& commands = context->dispatcher().services().commands;
  const Command* const command = words.empty() ? nullptr : commands.Resolve(words);
  // Contexts are shared, so the connection state that such a command set would affect the next
  // caller.
  if (command != nullptr && command->has_or_inherits(kConcernsConnection)) {
    return Failure(
        fmt::format("ERR '{}' needs a Client of its own: use Store::Connect", command->name));
  }
  return context->Execute(words);
}

Client Store::Connect() noexcept { return Client(std::make_unique<Client::State>(instance_)); }

Status Store::Close() noexcept { return instance_->Close(); }

}  // namespace spillway::embed
