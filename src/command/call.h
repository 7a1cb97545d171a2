#pragma once

#include <functional>
#include <optional>
#include <string_view>

#include "command/arguments.h"
#include "command/command.h"
#include "engine/database.h"
#include "resp/reply_writer.h"

namespace spillway {

class Dispatcher;
class Session;
struct Services;

using TimeoutReply = std::function<Replied(ReplyWriter& reply)>;

// What a blocking command waits for.
struct WaitFor {
  Args keys;
  Type type;                   // it runs again when one of the keys changes and holds this type
  Millis timeout;              // zero for none
  bool wakes_on_loss = false;  // also when a key is deleted or holds another type
  Args retry_with;             // the words to run again with, if not the same ones
  // It also runs again soon after this time, though no key has changed.
  std::optional<Millis> retry_at;
  TimeoutReply on_timeout = [](ReplyWriter& reply) { return reply.NullArray(); };
};

// Everything that a handler sees: its arguments, the client's database, and where to reply.
class Call : public Database {
 public:
  enum class Mode : uint8_t {
    kDirect,
    kNested,  // inside EXEC
    kScripted,
    kRetry,  // of a blocked command, perhaps on another client's thread
  };

  Call(Dispatcher& dispatcher, Session& session, const Command& command, Args args, ByteBuffer& out,
       Mode mode);

  const Command& command() const { return command_; }
  // Word 0 is the command's name.
  size_t size() const { return args_.size(); }
  std::string_view operator[](size_t index) const { return args_[index]; }
  Args args(size_t from = 0) const { return args_.subspan(from); }
  Key key(size_t index = 1) const {
    return index == hashed_index_ ? Key(args_[index], hash_) : Key(args_[index]);
  }

  ReplyWriter& reply() { return reply_; }
  Random& random() { return transaction().random(); }
  Session& session() { return session_; }
  Services& services();
  Dispatcher& dispatcher() { return dispatcher_; }

  // Another database, by the number in `text`. The same keys are locked in all of them.
  absl::StatusOr<Database> DatabaseNumbered(std::string_view text, std::string_view error = {});

  // Fails if a string of `offset + size` bytes would pass proto-max-bulk-len.
  absl::Status CheckStringSize(uint64_t offset, uint64_t size);
  // Before a string grows from `size` to `end` bytes. Fails if the zeros that fill it up are out of
  // proportion to maxmemory, or if the system would not give the memory.
  absl::Status CheckStringGrowth(uint64_t size, uint64_t end, uint64_t bytes_given);
  // Before a large value is stored. Fails if the system would not give the memory.
  absl::Status CheckRoomFor(uint64_t bytes);
  // For a reply that repeats data, and so could be any size however little is stored: call it with
  // the count before the first element, and with zero as the reply grows. Fails once the reply must
  // pass proto-max-bulk-len.
  absl::Status CheckReplySize(uint64_t elements_to_come);

  // For a subcommand whose arguments fit its arity but are too many.
  absl::Status SubcommandSyntaxError() const;

  // Puts the messages that have reached the client ahead of what the handler replies next, which
  // must not be an error. Inside EXEC they wait until it is over.
  void FlushMail();

  Mode mode() const { return mode_; }
  // Whether it has run elsewhere before, and must now have the same effect.
  bool is_replayed() const;
  bool can_block() const {
    return (mode_ == Mode::kDirect || mode_ == Mode::kRetry) && !is_replayed();
  }
  // Ends a handler that found nothing to take: `return call.Block(...)`. The handler runs again
  // from the top, in the order in which clients blocked, and may block again. Where a command
  // cannot block, this replies as the timeout would.
  absl::Status Block(const WaitFor& wait);

 private:
  friend class Dispatcher;

  Dispatcher& dispatcher_;
  Session& session_;
  const Command& command_;
  Args args_;
  ReplyWriter reply_;
  size_t reply_start_;
  size_t hashed_index_ = 0;  // a key that the dispatcher has hashed already
  uint64_t hash_ = 0;
  Mode mode_;
  bool blocked_ = false;
};

}  // namespace spillway
