#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "load/varied_value.h"

namespace spillway::load {

// A RESP2 reply other than an array.
struct Reply {
  static constexpr char kNull = '_';

  char type;
  std::string_view text;
};

// Takes a reply from the front of `in`, if all of it has arrived.
std::optional<Reply> TakeReply(std::string_view& in);

enum class Expectation : uint8_t {
  kOk,
  kValue,  // of the item that was asked for
  kValueOrNull,
  kAnyValue,
  kVaried,
  kStreamId,
  kZero,
  kOne,
  kZeroOrOne,
  kPositive,
  kItemNumber,
};

// Decides whether a reply is what its operation expects for an item.
class ReplyChecker {
 public:
  explicit ReplyChecker(size_t value_bytes);

  bool Accepts(const Reply& reply, Expectation expectation, uint64_t item) const;

 private:
  bool IsValue(const Reply& reply) const;
  bool IsValueOf(const Reply& reply, uint64_t item) const;

  std::string filler_;
  VariedValues varied_;
};

}  // namespace spillway::load
