#pragma once

#include <array>
#include <cstdint>
#include <string_view>

#include <absl/functional/function_ref.h>

namespace spillway {

uint64_t FileChecksum(std::string_view bytes, uint64_t seed);
// The same for bytes that `next` gives a piece at a time, until it gives an empty one.
uint64_t FileChecksumOfPieces(absl::FunctionRef<std::string_view()> next, uint64_t seed);

// 96 bits of a key's hash: enough to stand for the key where reading it would be slow. A value is
// served only after its key has been compared too.
struct KeyPrint {
  bool operator==(const KeyPrint&) const = default;

  uint64_t hash;  // the part that the index uses
  uint32_t check;
};

// Makes the prints of one file's keys. Its seed keeps clients from choosing keys that collide.
class KeyPrinter {
 public:
  explicit KeyPrinter(uint64_t seed);

  KeyPrint operator()(uint32_t keyspace, std::string_view key) const;

 private:
  std::array<uint64_t, 24> secret_{};
};

}  // namespace spillway
