#include "base/memory/byte_buffer.h"

#include <algorithm>
#include <string>

#include <catch2/catch.hpp>

#include "base/memory/bytes.h"
#include "base/random.h"

namespace spillway {

TEST_CASE("a byte buffer behaves like a string") {
  Random random(2);
  ByteBuffer buffer;
  std::string model;
  for (int step = 0; step < 5000; ++step) {
    std::string bytes(random.Below(200), '\0');
    for (char& byte : bytes) byte = static_cast<char>(random());
    const size_t offset = random.Below(model.size() + 1);
    switch (random.Below(6)) {
      case 0:
        buffer.Append(bytes);
        model += bytes;
        break;
      case 1:
        buffer.Append('x');
        model += 'x';
        break;
      case 2:
        buffer.ExtendTo(std::ranges::copy(bytes, buffer.Reserve(bytes.size() + 50)).out);
        model += bytes;
        break;
      case 3:
        buffer.Insert(offset, bytes);
        model.insert(offset, bytes);
        break;
      case 4:
        buffer.DropFront(offset);
        model.erase(0, offset);
        break;
      default:
        buffer.Truncate(offset);
        model.resize(offset);
    }
    REQUIRE(buffer.view() == model);
    REQUIRE(buffer.capacity() >= model.size());
  }
}

TEST_CASE("a byte buffer gives back only memory beyond what it should keep") {
  ByteBuffer buffer;
  buffer.Append(std::string(1000, 'x'));
  const size_t capacity = buffer.capacity();
  buffer.ClearAndShrink(capacity);
  CHECK(buffer.empty());
  CHECK(buffer.capacity() == capacity);
  buffer.ClearAndShrink(capacity - 1);
  CHECK(buffer.capacity() == 0);
}

TEST_CASE("moving a byte buffer copies nothing") {
  ByteBuffer first;
  first.Append("contents");
  const void* const storage = first.data();
  ByteBuffer second(std::move(first));
  ByteBuffer third;
  third = std::move(second);
  CHECK(third.view() == "contents");
  CHECK(third.data() == storage);
}

TEST_CASE("sized bytes read back whole or not at all") {
  const std::string payload(300, 'p');
  ByteBuffer buffer;
  buffer.AppendSized(payload);
  for (size_t size = 0; size < buffer.size(); ++size) {
    std::string_view cut = buffer.view().substr(0, size);
    REQUIRE_FALSE(TakeSized(cut));
  }
  buffer.AppendSized("");
  std::string_view in = buffer.view();
  CHECK(TakeSized(in) == payload);
  CHECK(TakeSized(in) == "");
  CHECK(in.empty());
}

TEST_CASE("A copy is exact wherever the target lies in its page") {
  constexpr size_t kSpan = size_t{16} << 10;
  const size_t size = GENERATE(0, 1, 2048, 2049, 4096, 10'001);
  const size_t lead = GENERATE(0, 1, 9, 63, 64, 4095);
  std::string memory(3 * kSpan, '\0');
  FillWithEntropy(memory);
  std::string expected = memory;
  expected.replace(kSpan + lead, size, memory, 0, size);

  char* const target = &memory[kSpan + lead];
  CHECK(CopyBytes({memory.data(), size}, target) == target + size);
  CHECK(std::ranges::equal(memory, expected));
}

}  // namespace spillway
