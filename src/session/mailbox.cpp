#include "session/mailbox.h"

#include <algorithm>
#include <new>
#include <utility>

namespace spillway {

void Mailbox::Post(std::string_view bytes) { Deliver(bytes, /*resumes=*/false); }

void Mailbox::PostAndResume(std::string_view bytes) { Deliver(bytes, /*resumes=*/true); }

void Mailbox::KeepPlaceForReply() {
  const std::lock_guard lock(mutex_);
  reply_place_ = bytes_.size();
}

void Mailbox::Kill() {
  killed_.store(true, std::memory_order_release);
  link_.HangUp();
  Deliver("", /*resumes=*/false);
}

bool Mailbox::Collect(ByteBuffer& out) {
  constexpr size_t kBufferKept = 1024;
  const std::lock_guard lock(mutex_);
  has_mail_.store(false, std::memory_order_relaxed);
  if (reply_place_) return false;
  try {
    out.Append(bytes_.view());
  } catch (const std::bad_alloc&) {
    Overflow();
  }
  collected_pushes_ += std::exchange(pushes_, 0);
  collected_seen_ |= std::exchange(seen_, {});
  largest_push_ = 0;
  bytes_.ClearAndShrink(kBufferKept);
  return std::exchange(resumes_, false);
}

void Mailbox::Deliver(std::string_view bytes, bool resumes) {
  const std::lock_guard lock(mutex_);
  if (resumes || !bytes.empty()) seen_ |= Transaction::SeenByThisThread();
  size_t place = bytes_.size();
  if (resumes) {
    place = std::exchange(reply_place_, std::nullopt).value_or(place);
    resumes_ = true;
  } else {
    pushes_ += bytes.size();
    largest_push_ = std::max(largest_push_, bytes.size());
  }
  if (link_.PassesHardLimit(bytes_.size() + bytes.size()) ||
      link_.PassesPushLimit(pushes_ - largest_push_))
    Overflow();
  try {
    if (!overflowed()) bytes_.Insert(place, bytes);
  } catch (const std::bad_alloc&) {
    Overflow();
  }
  if (!has_mail_.exchange(true, std::memory_order_release)) link_.Wake();
}

void Mailbox::Overflow() {
  overflowed_.store(true, std::memory_order_release);
  killed_.store(true, std::memory_order_release);
}

}  // namespace spillway
