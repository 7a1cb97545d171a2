#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <string_view>

namespace spillway {

// The checksum of DEBUG DIGEST, which is the same as Redis's for the same data. It starts as zeros.
class DataDigest {
 public:
  // The digest of a field and its value, or of a member and its score.
  static DataDigest OfPair(std::string_view first, std::string_view second);

  // Mix is for parts whose order matters.
  void Mix(std::string_view bytes);
  void MixNumber(uint32_t number);
  // Add is for parts whose order does not matter.
  void Add(std::string_view bytes);
  void Add(const DataDigest& part) { Add(part.bytes()); }

  std::string Hex() const;
  bool operator==(const DataDigest& other) const = default;

 private:
  std::string_view bytes() const {
    return {reinterpret_cast<const char*>(bytes_.data()), bytes_.size()};
  }

  std::array<unsigned char, 20> bytes_{};
};

}  // namespace spillway
