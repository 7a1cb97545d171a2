#include "commands/mailbox.h"

#include <utility>

namespace spillway {

void Mailbox::Post(std::string_view bytes) { Deliver(bytes, false); }

void Mailbox::PostAndResume(std::string_view bytes) { Deliver(bytes, true); }

void Mailbox::KeepPlaceForReply() {
  const std::lock_guard lock(mutex_);
  reply_place_ = bytes_.size();
}

void Mailbox::Kill() {
  killed_.store(true, std::memory_order_release);
  link_.HangUp();
  Deliver("", false);
}

bool Mailbox::Collect(ByteBuffer& out) {
  const std::lock_guard lock(mutex_);
  has_mail_.store(false, std::memory_order_relaxed);
  if (reply_place_) return false;
  out.Append(bytes_.view());
  bytes_.ClearAndShrink(1024);
  return std::exchange(resumes_, false);
}

void Mailbox::Deliver(std::string_view bytes, bool resumes) {
  const std::lock_guard lock(mutex_);
  if (link_.PassesHardLimit(bytes_.size() + bytes.size())) {
    overflowed_.store(true, std::memory_order_release);
    killed_.store(true, std::memory_order_release);
  }
  if (resumes) {
    const size_t place = std::exchange(reply_place_, std::nullopt).value_or(bytes_.size());
    if (!overflowed()) bytes_.Insert(place, bytes);
    resumes_ = true;
  } else if (!overflowed()) {
    bytes_.Append(bytes);
  }
  if (!has_mail_.exchange(true, std::memory_order_release)) link_.Wake();
}

}  // namespace spillway
