#pragma once

#include <span>

#include "command/call.h"
#include "dispatch/growth_check.h"
#include "dispatch/request.h"
#include "engine/tiers/fetch_batch.h"
#include "session/session.h"

namespace spillway {

// Stands between one dispatcher and the engine's backends: refuses what they could not keep, and
// parks a client for as long as they need. A check that parks the client returns OK.
class BackendGate {
 public:
  explicit BackendGate(Transaction& transaction)
      : transaction_(transaction), engine_(transaction.engine()), fetches_(engine_) {}

  // Otherwise none of the checks is needed.
  bool engaged() const {
    return engine_.recording() || engine_.tiered() || engine_.snapshot().running();
  }

  // With nothing locked: whether the sinks can take what the request may write.
  absl::Status Admit(Session& session, const Request& request);
  // With its shards locked: whether all that it reads is in RAM and safe to tell.
  absl::Status Check(Session& session, const Request& request);
  // Unlocks, after Check has parked the client. Starts the fetches, with those of the requests that
  // follow.
  void Fetch(Session& session, std::span<const Request> followers);

  // Admit and Check for one of a script's commands. Once a script has written it is not cut short.
  absl::Status CheckScripted(Call& script, const Request& request, bool has_written);
  // For a command that cannot park: fetches what it lacks on this thread.
  absl::Status Load(Call& call);
  // At a script's end.
  void ForgetScriptsFetches() {
    if (!scripts_fetches_.empty()) scripts_fetches_ = {};
    changes_seen_ = 0;
    script_growth_.End();
  }

  // Makes all commits so far safe for clients to hear of. Mail is posted before its commit is
  // complete, so with `after_mail` it first waits for the transactions that are running.
  bool Flush(bool after_mail);
  bool flushes_quickly() const;

 private:
  absl::Status AdmitCopy(Database database, Key source);
  absl::Status CheckFlushed(const Session& session, const Request& request);
  // Whether warm-up keeps a command with these flags from running in this database.
  bool AwaitsWarmUp(CommandFlags flags, int db) const;
  absl::Status CheckWarm(Session& session, const Request& request);
  absl::Status FinishWarmUpFor(const Call& call);
  void NoteScriptsFetches(int db, const Request& request);
  absl::Status AdmitScriptsWrite(Call& script, const Request& request);
  absl::Status CheckValues(Session& session, const Request& request);
  void ParkForSnapshot(Session& session, const Request& request);
  void Park(Session& session);

  Transaction& transaction_;
  Engine& engine_;
  // Between Check and Fetch.
  FetchBatch fetches_;
  BackendWait::Waiters waiters_;
  Pins pins_;
  // What the running script has fetched, by database, and may leave RAM again.
  StringMap<int> scripts_fetches_;
  size_t changes_seen_ = 0;
  ScriptGrowth script_growth_;
  bool script_has_written_ = false;
  bool script_only_removes_ = false;  // so far
};

}  // namespace spillway
