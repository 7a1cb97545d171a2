#include "load/driver.h"

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/epoll.h>
#include <sys/socket.h>

#include <array>
#include <bit>
#include <cmath>
#include <vector>

#include "base/memory/byte_buffer.h"
#include "base/os/clock.h"
#include "base/os/file_descriptor.h"
#include "base/random.h"
#include "base/text/text.h"

namespace spillway::load {
namespace {

constexpr int kPatienceSeconds = 20;
constexpr size_t kReadSize = size_t{64} << 10;
// A prime above any item count, so multiplying by it permutes the items.
constexpr uint64_t kScatter = 2'654'435'761;

// Permutes [0, count) with no pattern; a fixed stride would fill all of a tree's nodes in step.
// Each stage is one-to-one on the enclosing power of two, and repeating them leads back into the
// range.
uint64_t Shuffled(uint64_t number, uint64_t count) {
  const uint64_t mask = std::bit_ceil(count) - 1;
  const int shift = std::popcount(mask) / 2 + 1;
  do {
    for (int stage = 0; stage < 3; ++stage) {
      number = (number * kScatter + 1) & mask;
      number ^= number >> shift;
    }
  } while (number >= count);
  return number;
}

// Rank k gets the area under x^-0.99 from k - 1/2 to k + 1/2.
class Zipf {
 public:
  explicit Zipf(uint64_t items)
      : span_(std::pow(static_cast<double>(items) + 0.5, kPower) - start_) {}

  double Rank(double fraction) const {
    return std::pow(start_ + fraction * span_, 1 / kPower) + 0.5;
  }

 private:
  static constexpr double kPower = 1 - 0.99;

  double start_ = std::pow(0.5, kPower);
  double span_;
};

struct Question {
  const Operation* operation;
  uint64_t item;
};

struct Connection {
  FileDescriptor socket;
  ByteBuffer input;
  std::vector<Question> asked;
  size_t answered = 0;
  std::vector<uint64_t> missed;
};

class Driver {
 public:
  explicit Driver(const Plan& plan)
      : plan_(plan),
        checker_(plan.value_bytes),
        random_(plan.seed),
        log_items_(std::log(static_cast<double>(plan.items))),
        zipf_(plan.items),
        connections_(plan.connections) {
    for (const Operation& operation : plan.mix) {
      lottery_.insert(lottery_.end(), operation.weight, &operation);
    }
  }

  absl::StatusOr<Counts> Run() {
    for (Connection& connection : connections_) RETURN_IF_ERROR(Connect(connection));
    expiry_time_ = SteadyMicros() + static_cast<int64_t>(plan_.milliseconds) * 1000;
    for (Connection& connection : connections_) RETURN_IF_ERROR(SendBatch(connection));
    while (busy_connections_ > 0) RETURN_IF_ERROR(Poll());
    return counts_;
  }

 private:
  absl::Status Connect(Connection& connection) {
    connection.socket = FileDescriptor(socket(AF_INET, SOCK_STREAM, 0));
    const int fd = connection.socket.get();
    const sockaddr_in address{.sin_family = AF_INET,
                              .sin_port = htons(static_cast<uint16_t>(plan_.port)),
                              .sin_addr = {htonl(INADDR_LOOPBACK)}};
    const int on = 1;
    const timeval patience{.tv_sec = kPatienceSeconds};
    epoll_event event{.events = EPOLLIN, .data = {.ptr = &connection}};
    if (connect(fd, reinterpret_cast<const sockaddr*>(&address), sizeof address) != 0 ||
        setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on) != 0 ||
        setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof patience) != 0 ||
        epoll_ctl(poller_.get(), EPOLL_CTL_ADD, fd, &event) != 0) {
      return ErrnoError("cannot connect");
    }
    return absl::OkStatus();
  }

  absl::Status Poll() {
    std::array<epoll_event, 256> events;
    const int ready =
        epoll_wait(poller_.get(), events.data(), events.size(), kPatienceSeconds * 1000);
    if (ready == 0) return Error("no reply in {} s", kPatienceSeconds);
    for (int i = 0; i < ready; ++i) {
      Connection& connection = *static_cast<Connection*>(events[i].data.ptr);
      RETURN_IF_ERROR(Receive(connection));
      if (connection.answered < connection.asked.size()) continue;
      --busy_connections_;
      RETURN_IF_ERROR(SendBatch(connection));
    }
    return absl::OkStatus();
  }

  uint64_t NextItem() {
    if (plan_.order == Order::kUniform) return random_.Below(plan_.items);
    if (plan_.order == Order::kSkewed || plan_.order == Order::kZipf) {
      const double fraction = static_cast<double>(random_() >> 11) * 0x1p-53;
      const double rank =
          plan_.order == Order::kZipf ? zipf_.Rank(fraction) : std::exp(fraction * log_items_);
      return static_cast<uint64_t>(rank) * kScatter % plan_.items;
    }
    const uint64_t turn = counts_.requests % plan_.items;
    return plan_.order == Order::kSequential ? turn : Shuffled(turn, plan_.items);
  }

  void Ask(Connection& connection, const Operation& operation, uint64_t item) {
    operation.request.AppendTo(output_,
                               {item, item / plan_.group_size, random_.Below(plan_.items * 1000)});
    if (operation.request.ends_with_varied()) plan_.varied.AppendTo(output_, item, random_);
    connection.asked.push_back({&operation, item});
  }

  absl::Status SendBatch(Connection& connection) {
    output_.Clear();
    connection.asked.clear();
    connection.answered = 0;
    for (const uint64_t item : connection.missed) Ask(connection, *plan_.on_miss, item);
    connection.missed.clear();
    const uint64_t depth = SteadyMicros() < expiry_time_ ? plan_.depth : 0;
    for (uint64_t i = 0; i < depth && counts_.requests < plan_.requests; ++i, ++counts_.requests) {
      const uint64_t item = plan_.first_item + NextItem();
      Ask(connection, *lottery_[random_.Below(lottery_.size())], item);
    }
    if (!output_.empty()) ++busy_connections_;
    for (std::string_view rest = output_.view(); !rest.empty();) {
      const ssize_t sent = send(connection.socket.get(), rest.data(), rest.size(), MSG_NOSIGNAL);
      if (sent < 0) return ErrnoError("cannot send");
      rest.remove_prefix(sent);
    }
    return absl::OkStatus();
  }

  absl::Status Receive(Connection& connection) {
    ByteBuffer& input = connection.input;
    char* const room = input.Reserve(kReadSize);
    const ssize_t received = recv(connection.socket.get(), room, kReadSize, 0);
    if (received <= 0) return Error("the server closed the connection");
    input.ExtendTo(room + received);

    std::string_view rest = input.view();
    for (; connection.answered < connection.asked.size(); ++connection.answered) {
      const std::optional<Reply> reply = TakeReply(rest);
      if (!reply) break;
      const auto [operation, item] = connection.asked[connection.answered];
      if (!checker_.Accepts(*reply, operation->expectation, item)) {
        return Error("wrong reply for item {}: {} {}", item, reply->type, Quoted(reply->text));
      }
      if (reply->type != Reply::kNull) continue;
      ++counts_.misses;
      if (plan_.on_miss) connection.missed.push_back(item);
    }
    if (connection.answered == connection.asked.size() && !rest.empty()) {
      return Error("more replies than requests");
    }
    input.DropFront(input.size() - rest.size());
    return absl::OkStatus();
  }

  const Plan& plan_;
  ReplyChecker checker_;
  Random random_;
  double log_items_;
  Zipf zipf_;
  std::vector<const Operation*> lottery_;  // each operation as often as its weight
  FileDescriptor poller_{epoll_create1(0)};
  std::vector<Connection> connections_;
  size_t busy_connections_ = 0;
  ByteBuffer output_;
  int64_t expiry_time_ = 0;
  Counts counts_;
};

}  // namespace

absl::StatusOr<Counts> Drive(const Plan& plan) { return Driver(plan).Run(); }

}  // namespace spillway::load
