#include "backends/remote/remote_record.h"

#include <openssl/crypto.h>
#include <openssl/evp.h>

#include <algorithm>
#include <cstring>

#include "base/memory/bytes.h"
#include "base/random.h"
#include "base/status.h"
#include "base/text/varint.h"

namespace spillway {

RecordKey::RecordKey() : algorithm_(EVP_CIPHER_fetch(nullptr, "AES-256-GCM", nullptr)) {
  SPILLWAY_CHECK(algorithm_ != nullptr);
  FillWithEntropy({reinterpret_cast<char*>(bytes_.data()), bytes_.size()});
}

RecordKey::~RecordKey() {
  OPENSSL_cleanse(bytes_.data(), bytes_.size());
  EVP_CIPHER_free(algorithm_);
}

RecordCipher::RecordCipher(const RecordKey& key)
    : context_(EVP_CIPHER_CTX_new(), EVP_CIPHER_CTX_free) {
  SPILLWAY_CHECK(context_ != nullptr && EVP_CipherInit_ex(context_.get(), key.algorithm_, nullptr,
                                                          key.bytes_.data(), nullptr, 1) == 1);
}

void RecordCipher::Seal(RecordPlace place, std::span<char> record) {
  Transform(place, record.first(record.size() - kTagSize), /*seal=*/true);
  int none = 0;
  SPILLWAY_CHECK(EVP_CipherFinal_ex(context_.get(), nullptr, &none) == 1 &&
                 EVP_CIPHER_CTX_ctrl(context_.get(), EVP_CTRL_AEAD_GET_TAG, kTagSize,
                                     record.last(kTagSize).data()) == 1);
}

bool RecordCipher::Open(RecordPlace place, std::span<char> record) {
  if (record.size() < kTagSize) return false;
  Transform(place, record.first(record.size() - kTagSize), /*seal=*/false);
  int none = 0;
  return EVP_CIPHER_CTX_ctrl(context_.get(), EVP_CTRL_AEAD_SET_TAG, kTagSize,
                             record.last(kTagSize).data()) == 1 &&
         EVP_CipherFinal_ex(context_.get(), nullptr, &none) == 1;
}

void RecordCipher::Transform(RecordPlace place, std::span<char> text, bool seal) {
  constexpr size_t kMostAtOnce = size_t{1} << 30;  // OpenSSL counts in ints
  std::array<unsigned char, 12> nonce{};
  std::memcpy(nonce.data(), &place.page_serial, sizeof place.page_serial);
  std::memcpy(&nonce[sizeof place.page_serial], &place.slot, sizeof place.slot);
  SPILLWAY_CHECK(EVP_CipherInit_ex(context_.get(), nullptr, nullptr, nullptr, nonce.data(), seal) ==
                 1);
  while (!text.empty()) {
    auto* const bytes = reinterpret_cast<unsigned char*>(text.data());
    int size = static_cast<int>(std::min(text.size(), kMostAtOnce));
    text = text.subspan(size);
    SPILLWAY_CHECK(EVP_CipherUpdate(context_.get(), bytes, &size, bytes, size) == 1);
  }
}

RemoteRecord RemoteRecord::Of(std::string_view key, HotValue value, ByteBuffer& scratch) {
  return {value.type(), key, value.ToBytes(scratch)};
}

std::optional<RemoteRecord> RemoteRecord::Open(RecordCipher& cipher, RecordPlace place,
                                               std::span<char> sealed) {
  if (!cipher.Open(place, sealed)) return std::nullopt;
  std::string_view rest(sealed.data() + 1, sealed.size() - 1 - RecordCipher::kTagSize);
  const std::string_view key = TakeSized(rest).value();
  return RemoteRecord{static_cast<Type>(sealed[0]), key, rest};
}

void RemoteRecord::SealInto(RecordCipher& cipher, RecordPlace place, ByteBuffer& out) const {
  const std::span<char> record(out.Reserve(sealed_size()), sealed_size());
  record[0] = static_cast<char>(type);
  CopyBytes(payload, PutSized(&record[1], key));
  cipher.Seal(place, record);
  out.ExtendTo(record.data() + record.size());
}

absl::StatusOr<LoadedValue> RemoteRecord::Load(const PackingLimits& limits) const {
  return LoadedValue::FromBytes(type, payload, limits);
}

}  // namespace spillway
