#include "backends/remote/node/loan.h"

#include <openssl/crypto.h>

#include <array>

#include "base/os/socket.h"
#include "base/random.h"

namespace spillway {

Loan::~Loan() {
  if (endpoint_ != nullptr) endpoint_->Shut();
  while (!regions_.empty()) TakeBack(regions_.begin()->first);
}

absl::Status Loan::Admit(const Libfabric& library, uint64_t node_identity,
                         const std::string& password) {
  using enum ControlMessage::Kind;
  constexpr int64_t kPatienceMillis = 5000;
  constexpr size_t kChallengeSize = 32;
  std::string challenge(kChallengeSize, '\0');
  FillWithEntropy(challenge);
  RETURN_IF_ERROR(channel_.Send({.kind = kGreeting,
                                 .id = node_identity,
                                 .key = ControlMessage::kVersion,
                                 .text = library.provider,
                                 .token = challenge}));
  ASSIGN_OR_RETURN(const ControlMessage join, channel_.Await(kPatienceMillis));
  const std::string proof = ProofOfPassword(password, challenge);
  const bool proven = join.kind == kJoin && join.token.size() == proof.size() &&
                      CRYPTO_memcmp(join.token.data(), proof.data(), proof.size()) == 0;
  absl::Status opened = proven ? OpenEndpoint(library, join.text) : Error("the password is wrong");
  if (opened.ok()) return Reply({.kind = kAccept, .text = endpoint_->name()});
  channel_.Send({.kind = kRefusal, .text = std::string(Message(opened))}).IgnoreError();
  return opened;
}

absl::Status Loan::OpenEndpoint(const Libfabric& library, const std::string& peer) {
  ASSIGN_OR_RETURN(endpoint_, Endpoint::Open(library, LocalHostOf(channel_.fd())));
  // efa answers only a peer that it has been told of.
  return endpoint_->SetPeer(peer);
}

absl::Status Loan::Serve(const std::stop_token& stop) {
  constexpr int kPauseMillis = 100;
  std::vector<void*> none;
  while (!stop.stop_requested()) {
    // Without hardware for them, one-sided transfers happen only in here.
    RETURN_IF_ERROR(endpoint_->Progress(none));
    std::array<pollfd, 1> control = {{{channel_.fd(), POLLIN}}};
    endpoint_->Wait(control, kPauseMillis, /*busy=*/false);
    if (control[0].revents == 0) continue;
    ASSIGN_OR_RETURN(const std::optional<ControlMessage> request, channel_.Receive());
    if (request) RETURN_IF_ERROR(Answer(*request));
  }
  return Error("this node is stopping");
}

absl::Status Loan::Answer(const ControlMessage& request) {
  using enum ControlMessage::Kind;
  ControlMessage answer{kAnswer};
  if (request.kind == kBorrow) {
    Lend(answer);
  } else if (request.kind == kGiveBack && regions_.contains(request.id)) {
    TakeBack(request.id);
  } else if (request.kind != kPing) {
    return Error("its request makes no sense");
  }
  return Reply(std::move(answer));
}

absl::Status Loan::Reply(ControlMessage message) {
  message.capacity = memory_.capacity();
  message.available = failed_to_lend_ ? 0 : memory_.available();
  return channel_.Send(message);
}

void Loan::Lend(ControlMessage& answer) {
  const size_t size = memory_.TakeRegion();
  if (size == 0) return;
  absl::StatusOr<RegisteredMemory> region =
      endpoint_->Allocate(size, Endpoint::Use::kPeersTransfers);
  if (!region.ok()) {
    memory_.Restore(size);
    failed_to_lend_ = true;
    logger_.Log(LogLevel::kWarning, "Cannot lend more: {}", Message(region.status()));
    return;
  }
  answer.id = next_id_++;
  answer.address = region->address;
  answer.key = region->key;
  answer.size = size;
  regions_.emplace(answer.id, *std::move(region));
}

void Loan::TakeBack(uint64_t id) {
  const size_t size = regions_.at(id).bytes.get_deleter().size;
  regions_.erase(id);
  memory_.Restore(size);
  failed_to_lend_ = false;
}

}  // namespace spillway
