#include <catch2/catch.hpp>

#include "backends/remote/page.h"
#include "backends/remote/remote_record.h"
#include "base/random.h"

namespace spillway {
namespace {

TEST_CASE("A record opens only unchanged, in its place and under its key") {
  const RecordKey key;
  RecordCipher cipher(key);
  ByteBuffer sealed;
  RemoteRecord{Type::kHash, "name", "payload"}.SealInto(cipher, {7, 3}, sealed);
  const auto open = [](RecordCipher& with, RecordPlace place, std::string bytes) {
    const std::optional<RemoteRecord> record = RemoteRecord::Open(with, place, bytes);
    return record ? fmt::format("{} {} {}", TypeName(record->type), record->key, record->payload)
                  : "";
  };
  const std::string intact(sealed.view());
  CHECK(open(cipher, {8, 3}, intact).empty());
  CHECK(open(cipher, {7, 4}, intact).empty());
  const RecordKey other_key;
  RecordCipher other(other_key);
  CHECK(open(other, {7, 3}, intact).empty());
  for (size_t i = 0; i < intact.size(); ++i) {
    std::string altered = intact;
    altered[i] ^= 1;
    CHECK(open(cipher, {7, 3}, altered).empty());
    CHECK(open(cipher, {7, 3}, intact.substr(0, i)).empty());
  }
  CHECK(open(cipher, {7, 3}, intact) == "hash name payload");
}

TEST_CASE("A slot directory finds records across the edges of frames") {
  SlotDirectory slots;
  std::vector<size_t> sizes = {kFrameSize,     1, kFrameSize - 1,
                               3 * kFrameSize, 5, 2 * kFrameSize + 7};
  for (Random random(1); sizes.size() < SlotDirectory::kMaxSlots;)
    sizes.push_back(1 + random.Below(20'000));
  for (const size_t size : sizes) slots.Add(size);
  size_t start = 0;
  for (size_t slot = 0; slot < sizes.size(); start += sizes[slot++]) {
    REQUIRE(slots.start(slot) == start);
    REQUIRE(slots.size(slot) == sizes[slot]);
  }
  slots.Kill(3);
  CHECK_FALSE(slots.live(3));
  CHECK(slots.live_bytes() == start - sizes[3]);
}

}  // namespace
}  // namespace spillway
