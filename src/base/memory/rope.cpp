#include "base/memory/rope.h"

namespace spillway {

void Rope::Share(SharedBytes piece) {
  SealTail();
  shared_size_ += piece.view.size();
  shared_.push_back(std::move(piece));
}

void Rope::TakeFrom(Rope& other) {
  if (other.tail_.size() >= kShortestShared && !tail_.empty()) other.SealTail();
  for (SharedBytes& piece : other.shared_) Share(std::move(piece));
  if (tail_.empty()) {
    tail_.Swap(other.tail_);
  } else {
    tail_.Append(other.tail_.view());
  }
  other.ClearAndShrink(SIZE_MAX);
}

void Rope::ClearAndShrink(size_t keep) {
  if (!shared_.empty()) shared_ = std::vector<SharedBytes>();
  shared_size_ = 0;
  tail_.ClearAndShrink(keep);
}

void Rope::SealTail() {
  if (tail_.empty()) return;
  const auto sealed = std::make_shared<ByteBuffer>();
  // A few bytes between two shared pieces must not keep a large buffer alive.
  if (tail_.size() < kShortestShared) {
    sealed->Append(tail_.view());
    tail_.Clear();
  } else {
    sealed->Swap(tail_);
  }
  shared_size_ += sealed->size();
  shared_.push_back({sealed->view(), sealed});
}

}  // namespace spillway
