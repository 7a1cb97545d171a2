#include "load/varied_value.h"

#include <array>

#include "base/text/numbers.h"

namespace spillway::load {
namespace {

std::array<char, VariedValues::kSmallest> HeadOf(uint64_t item, size_t size) {
  std::array<char, VariedValues::kSmallest> head{};
  PutNumber(head.data(), item);
  PutNumber(head.data() + kNumberDigits, size);
  return head;
}

}  // namespace

void VariedValues::AppendTo(ByteBuffer& out, uint64_t item, Random& random) const {
  const auto [least, most] = lottery_[random.Below(lottery_.size())];
  const uint64_t size = least + random.Below(most - least + 1);
  out.Append('$');
  out.Append(NumberText(size).view());
  out.Append("\r\n");
  out.Append({HeadOf(item, size).data(), kSmallest});
  out.Append({filler_.data(), size - kSmallest});
  out.Append("\r\n");
}

bool VariedValues::IsOf(std::string_view value, uint64_t item) const {
  return value.starts_with({HeadOf(item, value.size()).data(), kSmallest}) &&
         filler_.starts_with(value.substr(kSmallest));
}

}  // namespace spillway::load
