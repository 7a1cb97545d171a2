#include "session/client_registry.h"

#include <algorithm>
#include <iterator>

#include <fmt/core.h>

#include "base/text/text.h"

namespace spillway {

void ClientRegistry::Add(Session& session) {
  const std::lock_guard lock(mutex_);
  sessions_.emplace(session.origin.id, &session);
}

void ClientRegistry::Remove(Session& session) {
  const std::lock_guard lock(mutex_);
  sessions_.erase(session.origin.id);
}

void ClientRegistry::ForEach(absl::FunctionRef<void(Session&)> visit) const {
  const std::lock_guard lock(mutex_);
  for (const auto& [id, session] : sessions_) {
    if (!session->mailbox.killed()) visit(*session);
  }
}

void ClientRegistry::With(uint64_t id, absl::FunctionRef<void(Session&)> visit) const {
  const std::lock_guard lock(mutex_);
  const auto found = sessions_.find(id);
  if (found != sessions_.end() && !found->second->mailbox.killed()) visit(*found->second);
}

void SendAway(Session& session, const Session* caller) {
  if (&session == caller) {
    session.closing = true;
  } else {
    session.mailbox.Kill();
  }
}

std::string ClientFlagLetters(const Session& session) {
  std::string letters;
  if (session.monitoring) letters += 'O';
  if (session.role == ClientRole::kReplica) letters += 'S';
  if (session.role == ClientRole::kPrimary) letters += 'M';
  if (session.subscriptions.any()) letters += 'P';
  if (session.queue.open) letters += 'x';
  if (session.waiting.any()) letters += 'b';
  if (session.tracking.on()) letters += 't';
  if (session.tracking.redirect_broken) letters += 'R';
  if (session.tracking.mode == TrackingMode::kBroadcast) letters += 'B';
  if (session.watched.changed) letters += 'd';
  if (session.closing) letters += 'c';
  if (session.origin.unix_socket) letters += 'U';
  if (session.reads_replica) letters += 'r';
  if (session.no_evict) letters += 'e';
  if (session.no_touch) letters += 'T';
  if (session.import_source) letters += 'I';
  return letters.empty() ? "N" : letters;
}

namespace {

// Subtracts without going below zero: the client's thread may change either number at any time.
template <typename Number>
Number ExcessOf(Number larger, Number smaller) {
  return larger - std::min(larger, smaller);
}

}  // namespace

std::string DescribeClient(const Session& session, Millis now) {
  std::string line;
  const auto field = [&](std::string_view name, const auto& value) {
    fmt::format_to(std::back_inserter(line), "{}={} ", name, value);
  };
  const ClientLabels labels = session.labels();
  const BufferSizes buffers = session.buffers;
  const Command* const command = session.last_command;
  field("id", session.origin.id);
  field("addr", session.origin.address);
  field("laddr", session.origin.local_address);
  field("fd", session.origin.fd);
  field("name", labels.name);
  field("age", ExcessOf(now, session.origin.connected_at) / 1000);
  field("idle", ExcessOf(now, session.last_active.get()) / 1000);
  field("flags", ClientFlagLetters(session));
  field("db", session.db.get());
  field("sub", session.subscriptions.counts[Topic::kChannel].get());
  field("psub", session.subscriptions.counts[Topic::kPattern].get());
  field("ssub", session.subscriptions.counts[Topic::kShardChannel].get());
  field("multi", session.queue.open ? static_cast<int64_t>(session.queue.size) : -1);
  field("watch", session.watched.size.get());
  field("qbuf", buffers.input.get());
  field("qbuf-free", ExcessOf<size_t>(buffers.input_capacity, buffers.input));
  field("argv-mem", 0);  // arguments are views of the input
  field("multi-mem", session.queue.bytes.get());
  // Replies wait in one buffer, with no list behind it.
  field("rbs", buffers.output_capacity.get());
  field("rbp", buffers.output.get());
  field("obl", buffers.output.get());
  field("oll", 0);
  field("omem", buffers.output.get());
  field("omem-shared", 0);
  field("omem-unshared", buffers.output.get());
  field("tot-mem", buffers.total.get());
  field("events", buffers.output == 0 ? "r" : "rw");
  field("cmd", command == nullptr ? "NULL" : command->name);
  field("user", labels.user);
  field("redir", session.tracking.shown_redirect());
  field("resp", static_cast<int>(session.protocol.get()));
  field("lib-name", labels.library_name);
  field("lib-ver", labels.library_version);
  field("io-thread", session.worker.get());
  const ClientTraffic traffic = session.traffic;
  field("tot-net-in", traffic.bytes_in.get());
  field("tot-net-out", traffic.bytes_out.get());
  field("tot-cmds", traffic.requests + traffic.scripted_commands);
  field("read-events", traffic.reads.get());
  field("avg-pipeline-len-sum", traffic.requests.get());
  field("avg-pipeline-len-cnt", traffic.batches.get());
  field("capa", session.follows_redirects ? "r" : "");
  line = OneLine(std::move(line));
  line.back() = '\n';
  return line;
}

}  // namespace spillway
