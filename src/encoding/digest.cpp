#include "encoding/digest.h"

#include <arpa/inet.h>
#include <openssl/sha.h>

#include <fmt/format.h>

#include "base/status.h"

namespace spillway {
namespace {

std::array<unsigned char, SHA_DIGEST_LENGTH> Sha1Of(std::string_view bytes) {
  std::array<unsigned char, SHA_DIGEST_LENGTH> hash{};
  const auto* const data = reinterpret_cast<const unsigned char*>(bytes.data());
  SPILLWAY_CHECK(SHA1(data, bytes.size(), hash.data()) != nullptr);
  return hash;
}

}  // namespace

void DataDigest::Add(std::string_view bytes) {
  const auto hash = Sha1Of(bytes);
  for (size_t i = 0; i < hash.size(); ++i) bytes_[i] ^= hash[i];
}

void DataDigest::Mix(std::string_view bytes) {
  Add(bytes);
  bytes_ = Sha1Of(this->bytes());
}

void DataDigest::MixNumber(uint32_t number) {
  const uint32_t big_endian = htonl(number);
  Mix({reinterpret_cast<const char*>(&big_endian), sizeof big_endian});
}

DataDigest DataDigest::OfPair(std::string_view first, std::string_view second) {
  DataDigest pair;
  pair.Mix(first);
  pair.Mix(second);
  return pair;
}

std::string DataDigest::Hex() const { return fmt::format("{:02x}", fmt::join(bytes_, "")); }

}  // namespace spillway
