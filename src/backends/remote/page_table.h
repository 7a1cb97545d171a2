#pragma once

#include <deque>
#include <optional>
#include <string>
#include <vector>

#include <absl/container/flat_hash_map.h>
#include <absl/functional/function_ref.h>

#include "backends/remote/node_set.h"
#include "backends/remote/page.h"
#include "backends/remote/remote_record.h"
#include "base/sync/mutex.h"

namespace spillway {

// Where to read a record.
struct RecordLocation {
  RecordPlace place{};
  size_t offset = 0;
  size_t size = 0;
  std::string sealed;  // the record itself, if its page has not been sent yet
  PageCopies copies;   // the copies to read it from otherwise
};

// Packs records into pages, sends the pages to nodes, and tracks which records are live. No method
// waits for a node. Thread-safe.
class PageTable {
 public:
  PageTable(NodeSet& nodes, const RecordKey& key) : nodes_(nodes), cipher_(key) {}

  // Adds a record and returns its handle, or nullopt if the nodes have no room.
  std::optional<ColdHandle> Add(const RemoteRecord& record, ReservedFrames reserved);
  // The methods in this group treat a released handle like a lost one.
  void Release(ColdHandle handle);
  bool Holds(ColdHandle handle);
  std::optional<RecordLocation> Locate(ColdHandle handle);
  void MarkDamaged(ColdHandle handle);

  // A sealed record cannot change, so the new name of its key is kept here until its release.
  void Rename(ColdHandle handle, std::string_view key);
  std::optional<std::string> NewNameOf(ColdHandle handle);

  // Sends the open page if it was already open at the last call, and retries the pages that no node
  // has taken.
  void Flush();
  // Visits up to `count` pages that are on nodes, under the lock, continuing from the last call.
  // Returns the count that would visit them all.
  size_t Survey(size_t count, absl::FunctionRef<void(const Page&)> visit);
  // Returns a copy of the bookkeeping of the page that `handle` is in, or nullopt if the page is
  // gone.
  std::optional<Page> Snapshot(ColdHandle handle);
  // Writes another copy of the page that `handle` is in to `node`. `bytes` were read from an
  // existing copy.
  bool AddCopy(ColdHandle handle, NodeLink& node, std::shared_ptr<const ByteBuffer> bytes);
  // Drops a page's lost copies, and those on retired nodes if enough others remain.
  void DropSpareCopies(ColdHandle handle);

  // Records that the rebuilder has tried to make room for the records that were declined.
  void EndStarvation(bool made_room);
  // Whether a record has been declined since EndStarvation, and rebuilding would free frames.
  bool room_coming() const { return starved_ && reclaimable_ >= stuck_ + 2 * kFrameSize; }

  bool sending_too_much() const { return frames_in_flight_ > kMostFramesInFlight; }
  bool congested() const { return sending_too_much() || room_coming(); }
  void AwaitRelief(const WaiterRef& waiter);
  // Resumes the waiting writers if congestion has ended. The caller holds no lock.
  void Relieve();

  struct Totals {
    size_t pages = 0;
    size_t frames = 0;  // of one copy of each page
    size_t live_bytes = 0;
    size_t unsent_bytes = 0;
  };
  Totals totals();

 private:
  static constexpr size_t kMostFramesInFlight = 128;

  // All private methods need the mutex.
  PageRef PageOf(ColdHandle handle) const;
  // Returns the record's page, or null if the page is gone or the record is dead.
  Page* Find(ColdHandle handle) const;
  // Whether the open page may have this many frames.
  bool Admit(size_t frames, ReservedFrames reserved);
  bool OpenPage();
  void ClosePage();
  void Forget(Page& page);
  void Send(const PageRef& page);
  void KeepUnplaced(const PageRef& page);
  bool Write(const PageRef& page, NodeLink& node, std::shared_ptr<const ByteBuffer> bytes);
  void Written(const PageRef& page, std::optional<PageCopy> copy);

  NodeSet& nodes_;
  SpinningMutex mutex_;
  RecordCipher cipher_;
  std::deque<PageRef> pages_;  // by index
  std::vector<size_t> free_indexes_;
  absl::flat_hash_map<ColdHandle, std::string> new_names_;
  uint64_t next_serial_ = 0;
  PageRef open_;                // the page that is being filled
  bool open_is_stale_ = false;  // it was open at the last Flush
  // Whether the open page uses reserved frames. New values stay out of it then, or they would use
  // up the reserve.
  bool open_in_reserve_ = false;
  std::vector<PageRef> unplaced_;  // closed, and not taken by any node yet
  size_t unplaced_frames_ = 0;
  size_t survey_index_ = 0;
  Totals totals_;
  Relaxed<size_t> frames_in_flight_;
  Relaxed<bool> starved_;
  Relaxed<size_t> reclaimable_;  // the sum over all pages
  Relaxed<size_t> stuck_;        // the part of it that the rebuilder has failed to free
  std::vector<WaiterRef> waiters_;
};

}  // namespace spillway
