#pragma once

#include <atomic>
#include <vector>

#include "backends/remote/fetcher.h"
#include "engine/transaction.h"

namespace spillway {

// Moves the live records of a sparse or damaged page into new ones, which frees it. It locks one
// shard for one record at a time, so requests go on. A page that is short of a copy, or on a
// retired node, it copies whole. Step is for one thread.
class Rebuilder {
 public:
  Rebuilder(Engine& engine, NodeSet& nodes, PageTable& pages, Fetcher& fetcher,
            const RecordKey& key)
      : transaction_(engine), nodes_(nodes), pages_(pages), fetcher_(fetcher), cipher_(key) {}

  // Returns whether to go on at once.
  bool Step();

  uint64_t rebuilt_pages() const { return rebuilt_pages_; }

 private:
  // Each page is named by the handle of its first slot.
  struct SparsePage {
    double fill;
    size_t unused_bytes;
    ColdHandle handle;
  };
  struct Findings {
    // Unless a frame comes free, the same records would go round and round.
    bool worth_compacting() const;

    std::vector<ColdHandle> unsound;  // damaged, or with copies missing or to let go
    std::vector<SparsePage> sparsest;
  };

  bool WantsCompaction();
  // Looks for pages to repair, and if `compacts` for sparse ones. If `thorough`, it goes on until
  // compaction is worth it or every page has been seen.
  Findings Survey(bool compacts, bool thorough);
  // These return whether they did all that they had to.
  bool Repair(ColdHandle handle);
  bool Rebuild(const Page& page, ReservedFrames reserved);
  bool Move(ColdHandle handle, const RemoteRecord& record, ReservedFrames reserved);

  Transaction transaction_;
  NodeSet& nodes_;
  PageTable& pages_;
  Fetcher& fetcher_;
  RecordCipher cipher_;
  size_t steps_to_rest_ = 0;
  std::atomic<uint64_t> rebuilt_pages_ = 0;
};

}  // namespace spillway
