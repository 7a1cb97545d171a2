#pragma once

#include <string>
#include <string_view>
#include <utility>
#include <variant>

namespace spillway::embed {

// Why a call failed, in the form of a Redis error: a code in capitals, a space, and an explanation.
class Failure {
 public:
  explicit Failure(std::string message) : message_(std::move(message)) {}

  // The error code, for programs to test: "WRONGTYPE", "OOM", "CLOSED" and so on.
  std::string_view code() const { return std::string_view(message_).substr(0, message_.find(' ')); }
  // The message, for people to read. It starts with the code; the rest may be worded differently in
  // another release.
  const std::string& message() const { return message_; }

 private:
  std::string message_;
};

// A value, or the failure that took its place. Asking for the one that is not there throws
// std::bad_variant_access. It does not convert to bool, which for a Result<bool> would mislead.
template <typename T>
class [[nodiscard]] Result {
 public:
  Result() = default;
  Result(T value) : held_(std::move(value)) {}            // NOLINT(google-explicit-constructor)
  Result(Failure failure) : held_(std::move(failure)) {}  // NOLINT(google-explicit-constructor)

  bool ok() const { return held_.index() == 0; }
  const Failure& failure() const { return std::get<Failure>(held_); }

  T& value() & { return std::get<T>(held_); }
  const T& value() const& { return std::get<T>(held_); }
  T value() && { return std::get<T>(std::move(held_)); }
  T* operator->() { return &value(); }
  const T* operator->() const { return &value(); }

 private:
  std::variant<T, Failure> held_;
};

// The result of a call that has no value to give.
using Status = Result<std::monostate>;

}  // namespace spillway::embed
