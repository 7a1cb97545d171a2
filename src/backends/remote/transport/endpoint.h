#pragma once

#include <poll.h>
#include <rdma/fi_domain.h>
#include <rdma/fi_rma.h>

#include <memory>
#include <span>
#include <string>
#include <vector>

#include "backends/remote/transport/libfabric.h"

namespace spillway {

struct FabricCloser {
  template <typename Object>
  void operator()(Object* object) const {
    fi_close(&object->fid);
  }
};
template <typename Object>
using FabricObject = std::unique_ptr<Object, FabricCloser>;

// Zeroed memory that a provider may use. It must not outlive its endpoint.
struct RegisteredMemory {
  struct Unmapper {
    void operator()(char* start) const;
    size_t size;
  };

  std::unique_ptr<char, Unmapper> bytes;
  FabricObject<fid_mr> registration;  // null where the provider needs none
  void* descriptor = nullptr;
  // The address and key by which a peer reaches the first byte.
  uint64_t address = 0;
  uint64_t key = 0;
};

// A libfabric endpoint for one-sided transfers with one peer. It has its own domain, so its memory
// cannot be reached through any other endpoint. Not thread-safe.
class Endpoint {
 public:
  enum class Use : uint8_t { kOwnTransfers, kPeersTransfers };
  enum class Direction : uint8_t { kRead, kWrite };

  // `host` is the address of a local interface.
  static absl::StatusOr<std::unique_ptr<Endpoint>> Open(const Libfabric& library,
                                                        const std::string& host);

  // The fabric address that the peer passes to SetPeer.
  const std::string& name() const { return name_; }
  absl::Status SetPeer(const std::string& name);

  absl::StatusOr<RegisteredMemory> Allocate(size_t size, Use use);
  // Ends all transfers, after which their memory can be freed.
  void Shut() { endpoint_.reset(); }

  // How many remote ranges one transfer can cover.
  size_t most_places() const { return info_->tx_attr->rma_iov_limit; }
  // Starts a transfer between `local`, which lies in `memory`, and the remote ranges in `places`.
  // Returns false if the provider cannot take it yet. A write is complete once reads would see it.
  absl::StatusOr<bool> Start(Direction direction, const RegisteredMemory& memory,
                             std::span<char> local, std::span<const fi_rma_iov> places,
                             fi_context2& context);
  // Advances transfers, including the peer's, and appends the contexts of the completed ones.
  absl::Status Progress(std::vector<void*>& complete);
  // Sleeps until Progress may have work, one of at most two `others` is readable, or the timeout
  // passes. With a provider that cannot wake a thread it only sleeps briefly, and not at all if
  // `busy`.
  void Wait(std::span<pollfd> others, int timeout_millis, bool busy);

 private:
  Endpoint(const Libfabric& library, FabricInfo info) : library_(library), info_(std::move(info)) {}

  absl::Status Assemble();
  absl::Status OpenQueue();
  bool needs(int mr_mode) const { return (info_->domain_attr->mr_mode & mr_mode) != 0; }

  const Libfabric& library_;
  FabricInfo info_;
  FabricObject<fid_fabric> fabric_;
  FabricObject<fid_domain> domain_;
  FabricObject<fid_av> addresses_;
  FabricObject<fid_cq> queue_;
  FabricObject<fid_ep> endpoint_;
  int queue_fd_ = -1;  // owned by `queue_`
  std::string name_;
  fi_addr_t peer_ = FI_ADDR_UNSPEC;
};

}  // namespace spillway
