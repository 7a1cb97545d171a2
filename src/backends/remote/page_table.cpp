#include "backends/remote/page_table.h"

#include <algorithm>
#include <mutex>
#include <utility>

namespace spillway {
namespace {

// A page ends where a record would spill into another frame, provided that it wastes little.
bool EndsBefore(const Page& page, size_t record_size) {
  const size_t capacity = page.frames() * kFrameSize;
  const size_t left = capacity - page.slots.bytes();
  return page.slots.slots() == SlotDirectory::kMaxSlots ||
         (record_size > left && left <= capacity / 16);
}

}  // namespace

std::optional<ColdHandle> PageTable::Add(const RemoteRecord& record, ReservedFrames reserved) {
  const size_t size = record.sealed_size();
  const std::lock_guard lock(mutex_);
  if (open_ != nullptr && EndsBefore(*open_, size)) ClosePage();
  const size_t bytes = open_ == nullptr ? 0 : open_->slots.bytes();
  const size_t frames = FramesFor(bytes + size);
  if ((frames > FramesFor(bytes) || open_in_reserve_) && !Admit(frames, reserved))
    return std::nullopt;
  if (open_ == nullptr && !OpenPage()) return std::nullopt;

  const auto slot = static_cast<uint32_t>(open_->slots.slots());
  record.SealInto(cipher_, {open_->serial, slot}, *open_->buffer);
  open_->slots.Add(size);
  totals_.frames += frames - FramesFor(bytes);
  totals_.live_bytes += size;
  totals_.unsent_bytes += size;
  const ColdHandle handle = open_->HandleOf(slot);
  // A page with a value of several frames is sent at once, without waiting for more records.
  if (EndsBefore(*open_, kFrameSize) && frames > 1) ClosePage();
  return handle;
}

void PageTable::Release(ColdHandle handle) {
  const std::lock_guard lock(mutex_);
  if (!new_names_.empty()) new_names_.erase(handle);
  Page* const page = Find(handle);
  if (page == nullptr) return;
  const size_t size = page->slots.size(Page::SlotOf(handle));
  reclaimable_ -= page->reclaimable_bytes();
  page->slots.Kill(Page::SlotOf(handle));
  reclaimable_ += page->reclaimable_bytes();
  totals_.live_bytes -= size;
  for (const PageCopy& copy : page->copies) copy.extent->pool().live_bytes -= size;
  if (page->slots.live_bytes() == 0) Forget(*page);
}

bool PageTable::Holds(ColdHandle handle) {
  const std::lock_guard lock(mutex_);
  const Page* const page = Find(handle);
  return page != nullptr && page->readable();
}

std::optional<RecordLocation> PageTable::Locate(ColdHandle handle) {
  const std::lock_guard lock(mutex_);
  const Page* const page = Find(handle);
  if (page == nullptr) return std::nullopt;
  const uint32_t slot = Page::SlotOf(handle);
  RecordLocation location{{page->serial, slot}, page->slots.start(slot), page->slots.size(slot)};
  if (page->buffer != nullptr) {
    location.sealed = page->buffer->view().substr(location.offset, location.size);
  } else {
    location.copies = page->copies;
  }
  return location;
}

void PageTable::Rename(ColdHandle handle, std::string_view key) {
  const std::lock_guard lock(mutex_);
  new_names_[handle] = key;
}

std::optional<std::string> PageTable::NewNameOf(ColdHandle handle) {
  const std::lock_guard lock(mutex_);
  const auto found = new_names_.find(handle);
  return found == new_names_.end() ? std::nullopt : std::optional(found->second);
}

void PageTable::MarkDamaged(ColdHandle handle) {
  const std::lock_guard lock(mutex_);
  if (Page* const page = Find(handle)) page->damaged = true;
}

void PageTable::Flush() {
  const std::lock_guard lock(mutex_);
  unplaced_frames_ = 0;
  for (const PageRef& page : std::exchange(unplaced_, {})) Send(page);
  if (open_ != nullptr && std::exchange(open_is_stale_, true)) ClosePage();
}

size_t PageTable::Survey(size_t count, absl::FunctionRef<void(const Page&)> visit) {
  const std::lock_guard lock(mutex_);
  for (count = std::min(count, pages_.size()); count > 0; --count) {
    survey_index_ = (survey_index_ + 1) % pages_.size();
    const PageRef& page = pages_[survey_index_];
    if (page != nullptr && page->buffer == nullptr && page->writes_in_flight == 0 &&
        page->readable())
      visit(*page);
  }
  return pages_.size();
}

std::optional<Page> PageTable::Snapshot(ColdHandle handle) {
  const std::lock_guard lock(mutex_);
  const PageRef page = PageOf(handle);
  return page == nullptr ? std::nullopt : std::optional(*page);
}

bool PageTable::AddCopy(ColdHandle handle, NodeLink& node,
                        std::shared_ptr<const ByteBuffer> bytes) {
  const std::lock_guard lock(mutex_);
  const PageRef page = PageOf(handle);
  return page != nullptr && Write(page, node, std::move(bytes));
}

void PageTable::DropSpareCopies(ColdHandle handle) {
  const std::lock_guard lock(mutex_);
  const PageRef page = PageOf(handle);
  if (page == nullptr) return;
  // Nodes may be retired meanwhile, so each copy is asked once.
  PageCopies staying;
  PageCopies leaving;
  for (PageCopy& copy : page->copies) {
    if (copy.alive()) (copy.staying() ? staying : leaving).push_back(std::move(copy));
  }
  const bool enough = staying.size() >= nodes_.copies();
  for (PageCopy& copy : leaving) {
    if (enough) {
      copy.extent->pool().live_bytes -= page->slots.live_bytes();
    } else {
      staying.push_back(std::move(copy));
    }
  }
  page->copies = std::move(staying);
}

void PageTable::EndStarvation(bool made_room) {
  const std::lock_guard lock(mutex_);
  stuck_ = made_room ? 0 : size_t{reclaimable_};
  starved_ = false;
}

void PageTable::AwaitRelief(const WaiterRef& waiter) {
  const std::lock_guard lock(mutex_);
  if (congested()) waiters_.push_back(waiter);
}

void PageTable::Relieve() {
  std::vector<WaiterRef> relieved;  // resumed after the mutex is released
  const std::lock_guard lock(mutex_);
  if (frames_in_flight_ <= kMostFramesInFlight / 2 && !room_coming()) relieved.swap(waiters_);
}

PageTable::Totals PageTable::totals() {
  const std::lock_guard lock(mutex_);
  return totals_;
}

PageRef PageTable::PageOf(ColdHandle handle) const {
  const PageRef& page = pages_[Page::IndexOf(handle)];
  return page != nullptr && page->HandleOf(Page::SlotOf(handle)) == handle ? page : nullptr;
}

Page* PageTable::Find(ColdHandle handle) const {
  Page* const page = pages_[Page::IndexOf(handle)].get();
  const size_t slot = Page::SlotOf(handle);
  return page != nullptr && page->HandleOf(slot) == handle && page->slots.live(slot) ? page
                                                                                     : nullptr;
}

bool PageTable::Admit(size_t frames, ReservedFrames reserved) {
  constexpr size_t kMostOverdrawn = 16;
  open_in_reserve_ = !nodes_.HasRoom(frames + unplaced_frames_, ReservedFrames::kLeave);
  if (!open_in_reserve_) return true;
  // Another server may have taken the reserve. A moved record then waits here for the frames that
  // its old page gives back.
  if (reserved == ReservedFrames::kUse)
    return unplaced_frames_ < kMostOverdrawn || nodes_.HasRoom(frames + unplaced_frames_, reserved);
  starved_ = true;
  return false;
}

bool PageTable::OpenPage() {
  if (free_indexes_.empty()) {
    if (pages_.size() == Page::kMaxPages) return false;
    free_indexes_.push_back(pages_.size());
    pages_.emplace_back();
  }
  open_ = std::make_shared<Page>(Page{next_serial_++, free_indexes_.back()});
  free_indexes_.pop_back();
  open_->buffer = std::make_shared<ByteBuffer>();
  open_->buffer->Reserve(kFrameSize);
  open_is_stale_ = false;
  pages_[open_->index] = open_;
  ++totals_.pages;
  return true;
}

void PageTable::ClosePage() {
  open_->slots.ShrinkToFit();
  Send(std::exchange(open_, nullptr));
}

void PageTable::Forget(Page& page) {
  --totals_.pages;
  reclaimable_ -= page.reclaimable_bytes();
  stuck_ = std::min<size_t>(stuck_, reclaimable_);
  totals_.frames -= page.frames();
  if (page.buffer != nullptr) totals_.unsent_bytes -= page.slots.bytes();
  page.buffer.reset();
  free_indexes_.push_back(page.index);
  if (open_.get() == &page) open_.reset();
  pages_[page.index].reset();
}

void PageTable::Send(const PageRef& page) {
  if (page->buffer == nullptr) return;  // its records have all gone
  const size_t copies = nodes_.copies();
  for (NodeLink* const node : nodes_.WithRoom(page->frames(), ReservedFrames::kUse)) {
    if (Write(page, *node, page->buffer) && page->writes_in_flight == copies) break;
  }
  if (page->writes_in_flight == 0) KeepUnplaced(page);
}

void PageTable::KeepUnplaced(const PageRef& page) {
  unplaced_.push_back(page);
  unplaced_frames_ += page->frames();
}

bool PageTable::Write(const PageRef& page, NodeLink& node,
                      std::shared_ptr<const ByteBuffer> bytes) {
  const auto done = [this, page, &node](const Transfer& write, bool succeeded) {
    const std::lock_guard lock(mutex_);
    Written(page, succeeded ? std::optional(PageCopy{&node, write.extent}) : std::nullopt);
  };
  if (!node.Submit(std::make_shared<Transfer>(
          Transfer{.size = page->slots.bytes(), .source = std::move(bytes), .done = done}))) {
    return false;
  }
  node.Wake();
  frames_in_flight_ += page->frames();
  ++page->writes_in_flight;
  return true;
}

void PageTable::Written(const PageRef& page, std::optional<PageCopy> copy) {
  frames_in_flight_ -= page->frames();
  if (copy) {
    copy->extent->pool().live_bytes += page->slots.live_bytes();
    page->copies.push_back(*std::move(copy));
  }
  if (--page->writes_in_flight != 0 || page->buffer == nullptr) return;
  if (page->live_copies() == 0) {
    page->copies.clear();
    KeepUnplaced(page);
    return;
  }
  totals_.unsent_bytes -= page->slots.bytes();
  page->buffer.reset();
  reclaimable_ += page->reclaimable_bytes();
}

}  // namespace spillway
