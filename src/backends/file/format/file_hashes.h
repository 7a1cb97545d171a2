#pragma once

#include <array>
#include <cstdint>
#include <string_view>

#include <absl/functional/function_ref.h>

namespace spillway {

uint64_t FileChecksum(std::string_view bytes, uint64_t seed);
// Computes FileChecksum over the pieces that `next` returns, up to the first empty one.
uint64_t FileChecksumOfPieces(absl::FunctionRef<std::string_view()> next, uint64_t seed);

// 96 bits of a key's hash, which stand for the key where reading it would be slow. A value is
// served only after the key itself has been compared too.
struct KeyFingerprint {
  bool operator==(const KeyFingerprint&) const = default;

  uint64_t hash;  // the part that the index uses
  uint32_t check;
};

// Computes the fingerprints of one file's keys. The file's random seed keeps clients from choosing
// keys that collide.
class KeyFingerprinter {
 public:
  explicit KeyFingerprinter(uint64_t seed);

  KeyFingerprint operator()(uint32_t keyspace, std::string_view key) const;

 private:
  std::array<uint64_t, 24> secret_{};
};

}  // namespace spillway
