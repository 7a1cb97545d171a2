#pragma once

#include <concepts>
#include <cstddef>

#include "base/status.h"

namespace spillway {

// The links that each element of an LruList embeds. A value-initialised Handle means "none".
template <typename Handle>
struct LruLinks {
  Handle newer;
  Handle older;
};

// An intrusive doubly linked list in order of use. `LinksOf` finds the links inside an element.
template <std::regular Handle, std::invocable<Handle> LinksOf>
  requires std::same_as<std::invoke_result_t<LinksOf, Handle>, LruLinks<Handle>&>
class LruList {
 public:
  explicit LruList(LinksOf links) : links_(links) {}

  size_t size() const { return size_; }
  bool empty() const { return size_ == 0; }
  Handle oldest() const { return oldest_; }

  void PushNewest(Handle element) {
    links_(element) = {.newer = kNone, .older = newest_};
    NewerOf(newest_) = element;
    newest_ = element;
    ++size_;
  }

  void Remove(Handle element) {
    const auto [newer, older] = links_(element);
    OlderOf(newer) = older;
    NewerOf(older) = newer;
    --size_;
  }

  void MakeNewest(Handle element) {
    Remove(element);
    PushNewest(element);
  }

  // Call after copying an element, links included, to its new place, `moved`.
  void Repoint(Handle moved) {
    const auto [newer, older] = links_(moved);
    OlderOf(newer) = moved;
    NewerOf(older) = moved;
  }

  void CheckInvariants() const {
    size_t count = 0;
    Handle previous = kNone;
    for (Handle element = oldest_; element != kNone; element = links_(element).newer) {
      ++count;
      SPILLWAY_CHECK(links_(element).older == previous && count <= size_);
      previous = element;
    }
    SPILLWAY_CHECK(previous == newest_ && count == size_);
  }

 private:
  static constexpr Handle kNone{};

  Handle& OlderOf(Handle element) { return element == kNone ? newest_ : links_(element).older; }
  Handle& NewerOf(Handle element) { return element == kNone ? oldest_ : links_(element).newer; }

  LinksOf links_;
  Handle newest_{};
  Handle oldest_{};
  size_t size_ = 0;
};

}  // namespace spillway
