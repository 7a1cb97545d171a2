#pragma once

#include <cstdint>

namespace spillway {

struct Services;

// Limits keep a small request from taking a great deal of memory, but a refusal inside a
// transaction or script would leave it half done. So from the start of EXEC, and from a script's
// first write, those limits give way to what the machine can spare.
class Headroom {
 public:
  explicit Headroom(Services& services) : services_(services) {}

  // It stays closed if script-memory-limit has been lowered, which asks for strict limits.
  void Open();
  void Close() {
    open_ = false;
    granted_ = 0;
  }

  // Half of the machine's memory that the data leaves free, or zero while it is closed.
  uint64_t bytes() const;
  // Whether something that has passed its usual limit may grow to this size.
  bool Grants(uint64_t size) { return size <= granted_ || Extend(size); }

 private:
  bool Extend(uint64_t size);

  Services& services_;
  bool open_ = false;
  uint64_t granted_ = 0;
};

}  // namespace spillway
