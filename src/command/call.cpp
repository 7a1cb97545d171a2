#include "command/call.h"

#include <algorithm>
#include <limits>

#include "command/limits.h"
#include "dispatch/dispatcher.h"

namespace spillway {

Call::Call(Dispatcher& dispatcher, Session& session, const Command& command, Args args,
           ByteBuffer& out, Mode mode)
    : Database(dispatcher.transaction(), session.db, !session.no_touch),
      dispatcher_(dispatcher),
      session_(session),
      command_(command),
      args_(args),
      reply_(out, session.protocol),
      reply_start_(out.size()),
      mode_(mode) {}

Services& Call::services() { return dispatcher_.services(); }

bool Call::is_replayed() const { return session_.client().role == ClientRole::kPrimary; }

absl::StatusOr<Database> Call::DatabaseNumbered(std::string_view text, std::string_view error) {
  using Limits = std::numeric_limits<int>;
  ASSIGN_OR_RETURN(const int64_t number, IntegerInRange(text, Limits::min(), Limits::max(), error));
  if (number < 0 || number >= services().engine.databases()) {
    return Error("ERR DB index is out of range");
  }
  return Database(transaction(), static_cast<int>(number));
}

absl::Status Call::CheckStringSize(uint64_t offset, uint64_t size) {
  // The data file refuses a write further out, and a replayed command may be damaged.
  constexpr uint64_t kLongestString = uint64_t{1} << 36;
  const uint64_t wanted = is_replayed() ? UINT64_MAX : services().settings.proto_max_bulk_len.get();
  const uint64_t limit = std::min(wanted, kLongestString);
  if (offset <= limit && size <= limit - offset) return absl::OkStatus();
  return Error("ERR string exceeds maximum allowed size (proto-max-bulk-len)");
}

absl::Status Call::CheckStringGrowth(uint64_t size, uint64_t end, uint64_t bytes_given) {
  constexpr uint64_t kZerosAlwaysAllowed = uint64_t{32} << 20;
  if (end >> 20 <= size >> 20) [[likely]]
    return absl::OkStatus();
  const uint64_t limit = is_replayed() ? 0 : services().engine.memory().limit();
  if (limit != 0 && end - size > std::max(limit, kZerosAlwaysAllowed) + bytes_given &&
      !dispatcher_.headroom().Grants(end - size)) {
    return Error("OOM the string would grow by more than 'maxmemory'");
  }
  return HeapHasRoom(end + size / 4) ? absl::OkStatus() : NoMemoryError();
}

absl::Status Call::CheckRoomFor(uint64_t bytes) {
  const bool fits = is_replayed() || HasRoomToStore(services().engine, bytes);
  return fits ? absl::OkStatus() : NoMemoryError();
}

absl::Status Call::CheckReplySize(uint64_t elements_to_come) {
  constexpr uint64_t kSmallestElement = sizeof "$0\r\n\r\n" - 1;
  const uint64_t limit = services().settings.proto_max_bulk_len;
  const uint64_t least = std::min(elements_to_come, uint64_t{1} << 56) * kSmallestElement;
  const uint64_t bytes = std::max<uint64_t>(least, reply_.position() - reply_start_);
  if (bytes <= limit || dispatcher_.headroom().Grants(bytes)) return absl::OkStatus();
  return Error("ERR value is out of range, the reply would exceed proto-max-bulk-len");
}

absl::Status Call::SubcommandSyntaxError() const {
  return Error("ERR unknown subcommand or wrong number of arguments for '{}'. Try {} HELP.",
               args_[1], UpperCase(command_.parent->name));
}

void Call::FlushMail() {
  // Messages would be dropped along with an unwanted reply. UNSUBSCRIBE's pushes are always sent.
  const bool sent = session_.replies == Replies::kOn || command_.has(kPubSub);
  if (mode_ == Mode::kDirect && sent) session_.CollectMail(reply_.buffer());
}

absl::Status Call::Block(const WaitFor& wait) {
  if (!can_block()) return wait.on_timeout(reply_);
  blocked_ = true;
  if (mode_ == Mode::kRetry) {  // it keeps its place and its timeout
    services().waits.SetRetry(*session_.wait, wait.retry_at);
    return absl::OkStatus();
  }
  session_.blocked = true;
  session_.wait_shards = transaction().held();
  session_.wait_timeout = wait.timeout;
  std::vector<Pin> pins;
  command_.keys.ForEach(args_, [&](size_t index, KeyFlags flags) {
    if ((flags & kKeyInsert) != 0) pins.emplace_back(transaction(), args_[index]);
  });
  services().waits.Add(std::make_unique<Wait>(Wait{
                           .session = &session_,
                           .command = &command_,
                           .args = OwnedArgs(wait.retry_with.empty() ? args_ : wait.retry_with),
                           .type = wait.type,
                           .wakes_on_loss = wait.wakes_on_loss,
                           .on_timeout = wait.on_timeout,
                           .silent = session_.replies != Replies::kOn,
                           .pins = std::move(pins)}),
                       wait.keys);
  services().waits.SetRetry(*session_.wait, wait.retry_at);
  return absl::OkStatus();
}

}  // namespace spillway
