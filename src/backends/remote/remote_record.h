#pragma once

#include <openssl/types.h>

#include <array>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string_view>

#include "base/memory/byte_buffer.h"
#include "engine/tiers/cold_store.h"

namespace spillway {

// A record's page and slot, which are also its nonce: no two pages ever have the same serial
// number.
struct RecordPlace {
  uint64_t page_serial;
  uint32_t slot;
};

// The encryption key, which is random for each run and never leaves the process.
class RecordKey {
 public:
  RecordKey();
  RecordKey(const RecordKey&) = delete;
  RecordKey& operator=(const RecordKey&) = delete;
  ~RecordKey();

 private:
  friend class RecordCipher;

  std::array<unsigned char, 32> bytes_{};
  EVP_CIPHER* algorithm_;
};

// Encrypts (seals) and decrypts (opens) records with AES-256-GCM. A sealed record is its ciphertext
// followed by its tag. Not thread-safe.
class RecordCipher {
 public:
  static constexpr size_t kTagSize = 16;

  explicit RecordCipher(const RecordKey& key);

  // Encrypts in place. `record` must end with room for the tag.
  void Seal(RecordPlace place, std::span<char> record);
  // Decrypts in place. Returns false if the record has been altered, or was sealed for another
  // place.
  [[nodiscard]] bool Open(RecordPlace place, std::span<char> record);

 private:
  void Transform(RecordPlace place, std::span<char> text, bool seal);

  std::unique_ptr<EVP_CIPHER_CTX, void (*)(EVP_CIPHER_CTX*)> context_;
};

// A spilled value in plaintext. Its sealed form is these fields, encrypted, and then a tag:
//
//   type | length of the key | key | a string, or the operations that build a collection
struct RemoteRecord {
  // `scratch` holds a collection's payload.
  static RemoteRecord Of(std::string_view key, HotValue value, ByteBuffer& scratch);
  // Decrypts in place, and returns views into `sealed`. Returns nullopt unless the bytes are those
  // that were sealed for `place`.
  static std::optional<RemoteRecord> Open(RecordCipher& cipher, RecordPlace place,
                                          std::span<char> sealed);

  size_t sealed_size() const {
    return 1 + VarintSize(key.size()) + key.size() + payload.size() + RecordCipher::kTagSize;
  }
  void SealInto(RecordCipher& cipher, RecordPlace place, ByteBuffer& out) const;
  absl::StatusOr<LoadedValue> Load(const PackingLimits& limits) const;

  Type type;
  std::string_view key;
  std::string_view payload;
};

}  // namespace spillway
