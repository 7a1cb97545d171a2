// The methods of Dispatcher that run a script's commands, and answer others while a script is busy.

#include <optional>

#include "dispatch/admission.h"
#include "dispatch/dispatcher.h"

namespace spillway {

// The busy script's shards, if there is one. What the dispatcher was doing is set aside meanwhile.
class Dispatcher::Loan {
 public:
  explicit Loan(Dispatcher& dispatcher)
      : dispatcher_(dispatcher),
        lock_(dispatcher.services_.busy.Borrow()),
        batch_(dispatcher.batch_),
        started_(dispatcher.timer_.micros()) {
    if (lock_) borrowing_.emplace(dispatcher.transaction_);
  }
  Loan(const Loan&) = delete;
  Loan& operator=(const Loan&) = delete;
  ~Loan() {
    dispatcher_.batch_ = batch_;
    dispatcher_.timer_.Resume(started_);
  }

 private:
  Dispatcher& dispatcher_;
  std::unique_lock<std::mutex> lock_;
  std::optional<Transaction::Borrowing> borrowing_;
  std::span<const Request> batch_;
  int64_t started_;
};

int64_t Dispatcher::ExecuteScripted(Session& session, const Command& command, Args args,
                                    ByteBuffer& out) noexcept {
  const int64_t script_started = timer_.micros();
  timer_.Restart();
  Call call(*this, session, command, args, out, Call::Mode::kScripted);
  Run(call, Timing::kAlone);
  ++session.client().traffic.scripted_commands;
  const int64_t ended = timer_.micros();
  timer_.Resume(script_started);
  return ended;
}

bool Dispatcher::KeepWaiting(bool may_give_up) {
  if (!services_.busy.on()) return true;
  if (!may_give_up) CallStandIn();
  return !may_give_up;
}

void Dispatcher::CallStandIn() {
  if (!stand_in_) return;
  const Loan loan(*this);
  if (transaction_.borrowing()) stand_in_();
}

bool Dispatcher::ExecuteWhileBusy(Session& session, const Request& request, ByteBuffer& out) {
  std::optional<Loan> loan;
  if (!transaction_.borrowing()) loan.emplace(*this);
  if (!transaction_.borrowing()) return false;

  absl::Status refusal =
      Admit(services_, session, request.command, request.args, /*out_of_memory=*/false);
  if (refusal.ok() && !request.command->has(kAllowBusy)) refusal = services_.busy.Refusal();
  if (!refusal.ok()) {
    Reject(session, request.command, refusal, out);
  } else if (session.queue.open && !request.command->has(kNeverQueued)) {
    Enqueue(session, request, out);
  } else {
    timer_.Restart();
    const TransactionScope scope(transaction_, engine_.all_shards());
    Call call(*this, session, *request.command, request.args, out, Call::Mode::kDirect);
    Run(call, Timing::kAlone);
  }
  return true;
}

}  // namespace spillway
