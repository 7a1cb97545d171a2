#pragma once

#include <deque>
#include <optional>
#include <string>
#include <vector>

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
  std::string sealed;  // if its page has not left yet
  PageCopies copies;   // otherwise
};

// Packs records into pages, sends those to nodes, and knows which records are live. No method waits
// for a node. Thread-safe.
class PageTable {
 public:
  PageTable(NodeSet& nodes, const RecordKey& key) : nodes_(nodes), cipher_(key) {}

  // Nothing if the nodes have no room.
  std::optional<ColdHandle> Add(const RemoteRecord& record, ReservedFrames reserved);
  // To these, a handle that has been released is the same as one that is lost.
  void Release(ColdHandle handle);
  bool Holds(ColdHandle handle);
  std::optional<RecordLocation> Locate(ColdHandle handle);
  void MarkDamaged(ColdHandle handle);

  // Sends a page that has stayed open since the last call, and those that no node has taken.
  void Flush();
  // Visits up to `count` pages that are on nodes, going on from the last call, under the lock.
  // Returns the count that would visit them all.
  size_t Survey(size_t count, absl::FunctionRef<void(const Page&)> visit);
  // A snapshot of the page that `handle` is in, unless it is gone.
  std::optional<Page> Snapshot(ColdHandle handle);
  // Gives the page that `handle` is in another copy: `bytes`, as read from one that it has.
  bool AddCopy(ColdHandle handle, NodeLink& node, std::shared_ptr<const ByteBuffer> bytes);
  // Lets go of the copies that are lost, and of those on retired nodes if enough others stay.
  void DropSpareCopies(ColdHandle handle);

  // The rebuilder has tried to make room for the records that were declined.
  void EndStarvation(bool made_room);
  // Whether a record has been declined since then, and rebuilding would free frames.
  bool room_coming() const { return starved_ && reclaimable_ >= stuck_ + 2 * kFrameSize; }

  bool sending_too_much() const { return frames_in_flight_ > kMostFramesInFlight; }
  bool congested() const { return sending_too_much() || room_coming(); }
  void AwaitRelief(const WaiterRef& waiter);
  // Lets the waiters go if there is relief. The caller holds no lock.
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

  // All with the mutex held.
  PageRef PageOf(ColdHandle handle) const;
  // Null unless the record is live too.
  Page* Find(ColdHandle handle) const;
  // Whether the open page may have this many frames.
  bool Admit(size_t frames, ReservedFrames reserved);
  bool OpenPage();
  void ClosePage();
  void Forget(Page& page);
  void Send(const PageRef& page);
  void KeepHomeless(const PageRef& page);
  bool Write(const PageRef& page, NodeLink& node, std::shared_ptr<const ByteBuffer> bytes);
  void Written(const PageRef& page, std::optional<PageCopy> copy);

  NodeSet& nodes_;
  SpinningMutex mutex_;
  RecordCipher cipher_;
  std::deque<PageRef> pages_;  // by index
  std::vector<size_t> free_indexes_;
  uint64_t next_serial_ = 0;
  PageRef open_;                // the one that is being filled
  bool open_is_stale_ = false;  // it was open at the last Flush
  // New values stay out of such a page, or they would use up the reserve through it.
  bool open_in_reserve_ = false;
  std::vector<PageRef> homeless_;  // closed, and not taken by any node yet
  size_t homeless_frames_ = 0;
  size_t survey_index_ = 0;
  Totals totals_;
  Relaxed<size_t> frames_in_flight_;
  Relaxed<bool> starved_;
  Relaxed<size_t> reclaimable_;  // the sum over all pages
  Relaxed<size_t> stuck_;        // the part of it that the rebuilder has failed to free
  std::vector<WaiterRef> waiters_;
};

}  // namespace spillway
