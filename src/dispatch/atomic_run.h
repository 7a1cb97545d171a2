#pragma once

#include <cstddef>
#include <optional>

#include "dispatch/backend_gate.h"
#include "session/server_call.h"

namespace spillway {

// An EXEC or a script, from its first command to its last: what admission must know about it.
//
// It was admitted as a whole, and no one can make room while it runs, so it also bounds what its
// commands may take from then on.
class AtomicRun {
 public:
  // `request_bytes` are those of the queued commands, which a transaction may store in any case.
  AtomicRun(ServerCall& call, BackendGate& gate, size_t request_bytes = 0)
      : call_(call), gate_(gate), request_bytes_(request_bytes) {}
  AtomicRun(const AtomicRun&) = delete;
  AtomicRun& operator=(const AtomicRun&) = delete;
  ~AtomicRun();

  // The EXEC, EVAL or FCALL itself.
  ServerCall& call() { return call_; }

  // Fails if a write would take memory too far past maxmemory. It also keeps the commit from
  // outgrowing the data.
  absl::Status AdmitWrite(const Command& command);
  // Whether a reply of this size can never be sent, or is more than the machine can hold.
  bool IsTooMuchReply(size_t bytes) const;
  // Whether `bytes` are within the headroom, or within the allowance: the larger of
  // proto-max-bulk-len and script-memory-limit, and twice the request.
  bool Allows(size_t bytes) const;

  bool reply_full = false;  // EXEC's reply is too large, so further reads are refused
  // What a script has declared, and whether it has begun to write.
  bool no_writes = false;
  bool allow_oom = false;
  bool has_written = false;

 private:
  ServerCall& call_;
  BackendGate& gate_;
  size_t request_bytes_;
  std::optional<size_t> first_excess_;  // the memory in use when it was first seen past the limit
};

}  // namespace spillway
