#include "admin/debug/digest.h"

#include <arpa/inet.h>
#include <openssl/sha.h>

#include <fmt/format.h>

#include "admin/debug/grisu.h"
#include "base/status.h"
#include "types/hash/hash.h"
#include "types/list/list.h"
#include "types/set/set.h"
#include "types/sorted_set/sorted_set.h"
#include "types/stream/stream.h"

namespace spillway {
namespace {

std::array<unsigned char, SHA_DIGEST_LENGTH> Sha1Of(std::string_view bytes) {
  std::array<unsigned char, SHA_DIGEST_LENGTH> hash{};
  const auto* const data = reinterpret_cast<const unsigned char*>(bytes.data());
  SPILLWAY_CHECK(SHA1(data, bytes.size(), hash.data()) != nullptr);
  return hash;
}

DataDigest DigestOfPair(std::string_view first, std::string_view second) {
  DataDigest pair;
  pair.Mix(first);
  pair.Mix(second);
  return pair;
}

void AddFields(const Hash& hash, DataDigest& digest) {
  hash.ForEach([&](std::string_view name, std::string_view value) {
    DataDigest field = DigestOfPair(name, value);
    if (hash.ExpiryTimeOf(name)) field.Add("!!hexpire!!");
    digest.Add(field);
  });
}

// As in Redis, a stream's consumer groups are not part of its digest.
void MixEntries(const Stream& stream, DataDigest& digest) {
  stream.entries().VisitForward({}, [&](const StreamEntry& entry) {
    digest.Mix(fmt::format("{}.{}", entry.id().millis, entry.id().sequence));
    entry.ForEachField([&](std::string_view name, std::string_view value) {
      digest.Mix(name);
      digest.Mix(value);
    });
    return true;
  });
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

// Each value starts with Redis's number for its type.
void DataDigest::MixValue(HotValue value, bool has_ttl) {
  switch (value.type()) {
    case Type::kString:
      MixNumber(0);
      Mix(value.text);
      break;
    case Type::kList:
      MixNumber(1);
      static_cast<const List*>(value.object)->ForEach([&](std::string_view item) { Mix(item); });
      break;
    case Type::kSet:
      MixNumber(2);
      static_cast<const Set*>(value.object)->ForEach([&](std::string_view item) { Add(item); });
      break;
    case Type::kSortedSet:
      MixNumber(3);
      static_cast<const SortedSet*>(value.object)
          ->ForEach([&](std::string_view member, double score) {
            Add(DigestOfPair(member, GrisuText(score)));
          });
      break;
    case Type::kHash:
      MixNumber(4);
      AddFields(*static_cast<const Hash*>(value.object), *this);
      break;
    case Type::kStream:
      MixNumber(6);
      MixEntries(*static_cast<const Stream*>(value.object), *this);
      break;
  }
  if (has_ttl) Add("!!expire!!");
}

std::string DataDigest::Hex() const { return fmt::format("{:02x}", fmt::join(bytes_, "")); }

}  // namespace spillway
