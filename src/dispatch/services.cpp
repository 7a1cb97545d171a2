#include "dispatch/services.h"

#include <utility>

namespace spillway {

Services::Services(Engine& keyspace, void (&add_commands)(Services&))
    : engine(keyspace), watches(keyspace), waits(keyspace) {
  add_commands(*this);
}

void Services::ResetSession(Session& session) {
  StopListening(session);
  watches.RemoveAll(session);
  session.queue.Clear();
  session.db = 0;
  if (session.protocol != Protocol::kResp2) {
    const auto hold = broker.Hold();  // other clients may redirect invalidations here
    session.protocol = Protocol::kResp2;
  }
  session.no_touch = false;
  session.no_evict = false;
  session.import_source = false;
  session.reads_replica = false;
  if (session.replies == Replies::kOff) session.replies = Replies::kOn;
  users.LogInAsDefault(session);
  ClientLabels labels = session.labels();
  labels.name.clear();
  session.set_labels(std::move(labels));
}

void Services::StopListening(Session& session) {
  broker.UnsubscribeFromAll(session);
  monitors.Remove(session);
  tracking.trackers.Stop(session);
}

}  // namespace spillway
