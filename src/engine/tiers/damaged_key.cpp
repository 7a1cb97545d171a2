#include "engine/tiers/damaged_key.h"

#include <array>
#include <utility>
#include <vector>

#include <absl/strings/cord.h>
#include <absl/strings/str_replace.h>

#include "base/memory/byte_buffer.h"
#include "base/memory/user_data.h"
#include "base/text/text.h"
#include "base/text/varint.h"

namespace spillway {
namespace {

constexpr const char* kDamagedKeyPayload = "spillway/damaged-key";
constexpr size_t kLongestNameShown = 128;

class FailingStore final : public ColdStore {
 public:
  std::optional<ColdHandle> Spill(int, std::string_view, HotValue) override { return std::nullopt; }
  void StartFetches(std::vector<Request> requests) override {
    for (const Request& request : requests) request.done(FetchNow(request.key, request.handle));
  }
  Fetched FetchNow(std::string_view key, ColdHandle) override {
    return WithDamagedKey(DamagedValueError(key), {.name = std::string(key)});
  }
};

}  // namespace

absl::Status WithDamagedKey(absl::Status error, const DamagedKey& key) {
  ByteBuffer bytes;
  bytes.AppendVarint(key.keyspace);
  bytes.AppendVarint(static_cast<uint8_t>(key.type));
  bytes.AppendVarint(key.expiry_time ? 1 : 0);
  bytes.AppendVarint(ZigZag(key.expiry_time.value_or(0)));
  bytes.Append(key.name);
  error.SetPayload(kDamagedKeyPayload, absl::Cord({bytes.view().data(), bytes.size()}));
  return error;
}

std::optional<DamagedKey> DamagedKeyIn(const absl::Status& error) {
  const auto payload = error.GetPayload(kDamagedKeyPayload);
  if (!payload) return std::nullopt;
  const std::string bytes(*payload);
  std::string_view rest = bytes;
  std::array<uint64_t, 4> numbers{};
  if (!TakeVarints(rest, numbers)) return std::nullopt;
  const auto [keyspace, type, has_expiry_time, expiry_time] = numbers;
  DamagedKey key{static_cast<uint32_t>(keyspace), std::string(rest), static_cast<Type>(type)};
  if (has_expiry_time != 0) key.expiry_time = UnZigZag(expiry_time);
  return key;
}

absl::Status DamagedValueError(std::string_view key) {
  return Error("IOERR The value of key {} is damaged in the data file: overwrite or delete the key",
               PrintableName(key));
}

std::string PrintableName(std::string_view name) {
  // Clients split a field of INFO at commas and equal signs, even inside quotes.
  const std::string shown = absl::StrReplaceAll(Quoted(name.substr(0, kLongestNameShown)),
                                                {{",", R"(\x2c)"}, {"=", R"(\x3d)"}});
  return name.size() > kLongestNameShown ? shown + "..." : shown;
}

std::string LoggedName(std::string_view name) {
  return ShownUserData(name.substr(0, kLongestNameShown));
}

ColdStore& StoreOfDamagedKeys() {
  static FailingStore store;
  return store;
}

}  // namespace spillway
