#include "encoding/packed_reader.h"

#include <optional>
#include <string>
#include <vector>

#include <catch2/catch.hpp>

#include "encoding/listpack_writer.h"
#include "encoding/rdb_output.h"

namespace spillway {
namespace {

using namespace std::string_literals;
using PackedTexts = std::vector<std::string>;

// None if it is damaged.
std::optional<PackedTexts> ReadPacked(PackedLayout layout, std::string_view packed) {
  ByteBuffer stored;
  RdbOutput(stored).String(packed);
  ByteReader reader(stored.view());
  RdbInput input(reader, kPlainRdbVersion);
  PackedTexts texts;
  for (PackedReader items(input, layout); items.More();) texts.emplace_back(items.Next());
  return input.ok() ? std::optional(texts) : std::nullopt;
}

// The whole size, the rest of the header, the item and the end mark.
std::string FramedItem(const std::string& header, const std::string& item) {
  std::string packed = "size" + header + item + '\xff';
  StoreLittleEndian(packed.data(), static_cast<uint32_t>(packed.size()));
  return packed;
}

std::optional<PackedTexts> ReadListpackItem(const std::string& item) {
  return ReadPacked(PackedLayout::kListpack, FramedItem("\1\0"s, item));
}

std::optional<PackedTexts> ReadZiplistItem(const std::string& item) {
  return ReadPacked(PackedLayout::kZiplist, FramedItem("\12\0\0\0\1\0"s, '\0' + item));
}

}  // namespace

TEST_CASE("Each kind of listpack item is read") {
  const std::string long_text(300, 'x');
  CHECK(ReadListpackItem("\x7f\1") == PackedTexts{"127"});
  CHECK(ReadListpackItem("\x82hi\3") == PackedTexts{"hi"});
  CHECK(ReadListpackItem("\xcf\xff\2") == PackedTexts{"4095"});
  CHECK(ReadListpackItem("\xd0\0\2"s) == PackedTexts{"-4096"});
  CHECK(ReadListpackItem("\xe1\x2c" + long_text + "\2\xae") == PackedTexts{long_text});
  CHECK(ReadListpackItem("\xf0\2\0\0\0hi\7"s) == PackedTexts{"hi"});
  CHECK(ReadListpackItem("\xf1\0\x80\3"s) == PackedTexts{"-32768"});
  CHECK(ReadListpackItem("\xf2\0\0\x80\4"s) == PackedTexts{"-8388608"});
  CHECK(ReadListpackItem("\xf3\0\0\0\x80\5"s) == PackedTexts{"-2147483648"});
  CHECK(ReadListpackItem("\xf4\0\0\0\0\1\0\0\0\11"s) == PackedTexts{"4294967296"});
  CHECK_FALSE(ReadListpackItem("\xf5\0\0\0\0\1\0\0\0\11"s));
  CHECK_FALSE(ReadListpackItem("\x85hi\3"));
}

TEST_CASE("Each kind of ziplist item is read") {
  const std::string long_text(300, 'x');
  CHECK(ReadZiplistItem("\2hi") == PackedTexts{"hi"});
  CHECK(ReadZiplistItem("\x41\x2c" + long_text) == PackedTexts{long_text});
  CHECK(ReadZiplistItem("\x80\0\0\0\2hi"s) == PackedTexts{"hi"});
  CHECK(ReadZiplistItem("\xc0\0\x80"s) == PackedTexts{"-32768"});
  CHECK(ReadZiplistItem("\xd0\0\0\0\x80"s) == PackedTexts{"-2147483648"});
  CHECK(ReadZiplistItem("\xe0\0\0\0\0\1\0\0\0"s) == PackedTexts{"4294967296"});
  CHECK(ReadZiplistItem("\xf0\0\0\x80"s) == PackedTexts{"-8388608"});
  CHECK(ReadZiplistItem("\xf1") == PackedTexts{"0"});
  CHECK(ReadZiplistItem("\xfd") == PackedTexts{"12"});
  CHECK(ReadZiplistItem("\xfe\x80") == PackedTexts{"-128"});
  CHECK_FALSE(ReadZiplistItem("\xc1\0\x80"s));
  CHECK_FALSE(ReadZiplistItem("\5hi"));
}

TEST_CASE("A back link is padded only where its digits are full") {
  const auto [size, shortest, padded] = GENERATE(table<uint64_t, std::string, std::string>({
      {127, "\x7f", "\x7f"},
      {128, "\1\x80", "\1\x80"},
      {16'382, "\x7f\xfe", "\x7f\xfe"},
      {16'383, "\x7f\xff", "\0\xff\xff"s},
      {16'384, "\1\x80\x80", "\1\x80\x80"},
      {2'097'151, "\x7f\xff\xff", "\0\xff\xff\xff"s},
      {268'435'455, "\x7f\xff\xff\xff", "\0\xff\xff\xff\xff"s},
      {268'435'456, "\1\x80\x80\x80\x80", "\1\x80\x80\x80\x80"},
  }));
  CHECK(listpack::BackLink(size, listpack::BackLinks::kShortest).view() == shortest);
  CHECK(listpack::BackLink(size, listpack::BackLinks::kPadded).view() == padded);
}

TEST_CASE("A back link that does not give its item's size is damage") {
  CHECK_FALSE(ReadListpackItem("\x82hi\4"));
  CHECK_FALSE(ReadListpackItem("\x82hi\0\x83"s));
  CHECK_FALSE(ReadListpackItem("\xf0\xfa\x3f\0\0"s + std::string(16'378, 'x') + "\x7f\xfe"));
}

TEST_CASE("A listpack reads back as it was written") {
  ListpackWriter writer(GENERATE(listpack::BackLinks::kShortest, listpack::BackLinks::kPadded));
  writer.Start();
  PackedTexts expected;
  for (int bits = 0; bits < 64; ++bits) {
    for (const int64_t number : {INT64_MAX >> bits, INT64_MIN >> bits}) {
      writer.Add(number);
      expected.push_back(std::to_string(number));
    }
  }
  for (const size_t size : {0, 63, 64, 122, 123, 16'377, 16'378, 16'379, 2'097'146, 200})
    writer.Add(expected.emplace_back(size, 'x'));
  CHECK(ReadPacked(PackedLayout::kListpack, writer.Finish()) == expected);
}

}  // namespace spillway
