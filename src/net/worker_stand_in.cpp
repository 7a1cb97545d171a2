// The methods of Worker that answer its clients while a script is busy. They run inside a turn that
// may have been interrupted at any wait for a lock, so they leave all that it refers to in place.
// The dispatcher has borrowed the script's shards, and nothing here waits for one.

#include <array>
#include <utility>

#include "net/worker.h"

namespace spillway {

Worker::Client* Worker::ClientOf(const epoll_event& event) {
  if (event.data.ptr == &inbox_ || event.data.ptr == &ticker_) return nullptr;
  return static_cast<Client*>(event.data.ptr);
}

void Worker::StandIn() {
  for (const epoll_event& event : events_) {
    if (Client* client = ClientOf(event)) Touch(*client);
  }
  ByteBuffer read_buffer;
  RequestBatch batch;
  std::vector<Request> requests;
  const auto exchange_buffers = [&] {
    read_buffer.Swap(context_.read_buffer);
    std::swap(batch, context_.batch);
    requests.swap(context_.requests);
  };
  exchange_buffers();
  const std::vector<Client*> served = RunRequestsAsStandIn();
  exchange_buffers();

  const Flushed flushed = FlushFor(served);
  for (Client* client : served) {
    client->connection.Send(flushed);
    TrackTimeout(*client);
    if (client->connection.finished() && !client->touched) {
      clients_.extract(client->connection.session().origin.id);
    } else {
      TrackInterest(*client);
    }
  }
}

std::vector<Worker::Client*> Worker::RunRequestsAsStandIn() {
  // Whether each has input to read.
  absl::flat_hash_map<Client*, bool> ready;
  for (const auto& [id, client] : clients_) {
    if (client->touched) ready.emplace(client.get(), false);
  }
  OpenInbox([&](Client& client) {
    ready.emplace(&client, false);
    if (client.connection.occupied()) client.connection.Wake();
  });
  std::array<epoll_event, kMostEvents> events;
  for (const epoll_event& event : poller_.Wait(events, /*timeout_millis=*/0)) {
    if (Client* client = ClientOf(event)) ready[client] = event.events != EPOLLOUT;
  }

  std::vector<Client*> served;
  for (const auto& [client, has_input] : ready) {
    Connection& connection = client->connection;
    if (connection.occupied()) continue;
    connection.CheckMail();
    connection.RunBufferedInput();
    if (has_input && connection.wants_input()) connection.Receive(/*others_ready=*/false);
    served.push_back(client);
  }
  return served;
}

}  // namespace spillway
