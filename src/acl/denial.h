#pragma once

#include <compare>
#include <cstddef>
#include <cstdint>

namespace spillway {

// Why a user may not do something. Of two denials, the greater came nearer to being allowed.
struct Denial {
  enum class Reason : uint8_t { kDatabase, kCommand, kKey, kChannel, kAuth, kCertificate };

  auto operator<=>(const Denial& other) const = default;

  Reason reason;
  size_t index = 0;  // of the key, channel or database among the request's words, or zero
};

// Where a request comes from.
enum class AclContext : uint8_t {
  kTopLevel,
  kMulti,  // while it is being queued
  kExec,   // when EXEC runs it
  kLua,
};

}  // namespace spillway
