#pragma once

#include <atomic>
#include <mutex>
#include <string>
#include <utility>

namespace spillway {

// A counter or setting that one thread at a time writes and any thread may read. It orders
// nothing, and costs what a plain variable does.
template <typename T>
class Relaxed {
 public:
  Relaxed() = default;
  Relaxed(T value) : value_(value) {}  // NOLINT(google-explicit-constructor)
  Relaxed(const Relaxed& other) : value_(other.get()) {}
  ~Relaxed() = default;

  Relaxed& operator=(T value) {
    value_.store(value, std::memory_order_relaxed);
    return *this;
  }
  Relaxed& operator=(const Relaxed& other) {
    if (this != &other) *this = other.get();
    return *this;
  }

  T get() const { return value_.load(std::memory_order_relaxed); }
  operator T() const { return get(); }  // NOLINT(google-explicit-constructor)

  void operator+=(T amount) { *this = get() + amount; }
  void operator-=(T amount) { *this = get() - amount; }
  void operator++() { *this += 1; }
  void operator--() { *this -= 1; }

 private:
  std::atomic<T> value_{};
};

// A string setting that any thread may read or write.
class SharedText {
 public:
  std::string get() const {
    const std::lock_guard lock(mutex_);
    return text_;
  }
  void set(std::string text) {
    const std::lock_guard lock(mutex_);
    text_ = std::move(text);
  }

 private:
  mutable std::mutex mutex_;
  std::string text_;
};

}  // namespace spillway
