#include "encoding/listpack_writer.h"

#include <algorithm>
#include <utility>

#include "base/memory/bytes.h"
#include "encoding/packed_codes.h"

namespace spillway {

bool ListpackWriter::IsPortable(std::string_view text) {
  return !listpack::HasTwoBackLinks(1 + sizeof(uint32_t) + text.size());
}

void ListpackWriter::Start() {
  bytes_.Clear();
  count_ = 0;
  AppendLittleEndian(0, sizeof(uint32_t) + sizeof(uint16_t));  // the size and count, for Finish
}

void ListpackWriter::Add(int64_t number) {
  const size_t start = bytes_.size();
  if (number >= 0 && number < listpack::kLength6) {
    AppendByte(number);
  } else if (std::in_range<int16_t>(number)) {
    AppendByte(listpack::kInteger16);
    AppendLittleEndian(number, 2);
  } else {
    const bool narrow = std::in_range<int32_t>(number);
    AppendByte(narrow ? listpack::kInteger32 : listpack::kInteger64);
    AppendLittleEndian(number, narrow ? 4 : 8);
  }
  EndItem(start);
}

void ListpackWriter::Add(std::string_view text) {
  const size_t start = bytes_.size();
  if (text.size() < 64) {
    AppendByte(listpack::kLength6 | text.size());
  } else {
    AppendByte(listpack::kLength32);
    AppendLittleEndian(text.size(), 4);
  }
  bytes_.Append(text);
  EndItem(start);
}

std::string_view ListpackWriter::Finish() {
  AppendByte(kPackedEnd);
  StoreLittleEndian(bytes_.data(), static_cast<uint32_t>(bytes_.size()));
  StoreLittleEndian(bytes_.data() + sizeof(uint32_t),
                    static_cast<uint16_t>(std::min<uint64_t>(count_, UINT16_MAX)));
  return bytes_.view();
}

void ListpackWriter::AppendLittleEndian(uint64_t number, size_t size) {
  bytes_.Append({reinterpret_cast<const char*>(&number), size});
}

void ListpackWriter::EndItem(size_t start) {
  bytes_.Append(listpack::BackLink(bytes_.size() - start, back_links_).view());
  ++count_;
}

}  // namespace spillway
