#pragma once

#include <atomic>
#include <vector>

#include "backends/remote/fetcher.h"
#include "engine/transaction.h"

namespace spillway {

// Compacts and repairs pages. It frees a sparse or damaged page by moving its live records into new
// pages, locking one shard for one record at a time so that requests continue. A page that lacks a
// copy, or is on a retired node, is copied whole. Only one thread may call Step.
class Rebuilder {
 public:
  Rebuilder(Engine& engine, NodeSet& nodes, PageTable& pages, Fetcher& fetcher,
            const RecordKey& key)
      : transaction_(engine), nodes_(nodes), pages_(pages), fetcher_(fetcher), cipher_(key) {}

  // Does one slice of work. Returns whether to call again at once.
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
    // Whether compaction would free a whole frame. Otherwise it would move the same records for
    // ever.
    bool worth_compacting() const;

    std::vector<ColdHandle> to_repair;  // damaged, or with too few or surplus copies
    std::vector<SparsePage> sparsest;
  };

  bool WantsCompaction();
  // Looks for pages to repair, and for sparse ones if `compacts` is set. If `thorough` is set,
  // continues until compaction is worthwhile or every page has been seen.
  Findings Survey(bool compacts, bool thorough);
  // Repair, Rebuild and Move return whether they completed their work.
  bool Repair(ColdHandle handle);
  bool Rebuild(const Page& page, ReservedFrames reserved);
  bool Move(ColdHandle handle, RemoteRecord record, ReservedFrames reserved);

  Transaction transaction_;
  NodeSet& nodes_;
  PageTable& pages_;
  Fetcher& fetcher_;
  RecordCipher cipher_;
  size_t steps_to_skip_ = 0;
  std::atomic<uint64_t> rebuilt_pages_ = 0;
};

}  // namespace spillway
