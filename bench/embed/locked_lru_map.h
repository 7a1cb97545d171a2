#pragma once

#include <cstddef>
#include <list>
#include <mutex>
#include <string>
#include <string_view>
#include <unordered_map>

namespace spillway::bench {

// The cache that a program would write for itself, written well: a key is stored once, a lookup
// makes no temporary string, and a hit or an overwrite allocates nothing.
class LockedLruMap {
 public:
  explicit LockedLruMap(size_t capacity) : capacity_(capacity) {}

  bool Get(std::string_view key, std::string& value) {
    const std::lock_guard lock(mutex_);
    const auto found = index_.find(key);
    if (found == index_.end()) return false;
    order_.splice(order_.begin(), order_, found->second);
    value = found->second->value;
    return true;
  }

  void Set(std::string_view key, std::string_view value) {
    const std::lock_guard lock(mutex_);
    if (const auto found = index_.find(key); found != index_.end()) {
      order_.splice(order_.begin(), order_, found->second);
      found->second->value = value;
      return;
    }
    order_.push_front({std::string(key), std::string(value)});
    index_.emplace(order_.front().key, order_.begin());
    if (index_.size() <= capacity_) return;
    index_.erase(order_.back().key);
    order_.pop_back();
  }

  bool Delete(std::string_view key) {
    const std::lock_guard lock(mutex_);
    const auto found = index_.find(key);
    if (found == index_.end()) return false;
    const auto item = found->second;
    index_.erase(found);
    order_.erase(item);
    return true;
  }

 private:
  struct Item {
    std::string key;
    std::string value;
  };

  size_t capacity_;
  std::mutex mutex_;
  std::list<Item> order_;  // the most recently used first
  std::unordered_map<std::string_view, std::list<Item>::iterator> index_;
};

}  // namespace spillway::bench
