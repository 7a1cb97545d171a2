#include "backends/remote/remote_record.h"

#include "base/copy_bytes.h"
#include "base/sized_string.h"

namespace spillway {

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
