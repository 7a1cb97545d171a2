#pragma once

#include <cstdint>
#include <vector>

#include "commands/dispatcher.h"
#include "resp/request_parser.h"
#include "server/lone_requests.h"
#include "server/network_context.h"

namespace spillway {

// One worker's counts since it started.
struct TrafficCounts {
  Relaxed<uint64_t> bytes_read;
  Relaxed<uint64_t> bytes_written;
  Relaxed<uint64_t> reads;
  Relaxed<uint64_t> writes;
  Relaxed<uint64_t> input_limit_disconnections;
  Relaxed<uint64_t> output_limit_disconnections;
};

// What the connections of one worker share, since only one of them is served at a time.
struct WorkerContext {
  static constexpr size_t kReadSize = size_t{64} << 10;

  explicit WorkerContext(NetworkContext& shared)
      : network(shared), dispatcher(shared.services), lone_requests(shared.services) {}

  NetworkContext& network;
  const int number = network.workers_started++;
  Dispatcher dispatcher;
  LoneRequests lone_requests;
  TrafficCounts traffic;
  ByteBuffer read_buffer;  // so that a connection owns input only while a request is unfinished
  RequestBatch batch;
  std::vector<Request> requests;
};

}  // namespace spillway
