#include "commands/common/collection_replies.h"

#include <algorithm>
#include <cstdlib>

#include "base/text/numbers.h"

namespace spillway {

absl::StatusOr<ScanOptions> ScanPage::ParseOptions(const Call& call, std::string_view flag,
                                                   bool* has_flag) {
  ScanOptions scan;
  for (ArgumentReader options(call.args(3)); !options.done();) {
    if (has_flag != nullptr && options.Take(flag)) {
      *has_flag = true;
    } else {
      RETURN_IF_ERROR(scan.TakeOne(options));
    }
  }
  return scan;
}

void ScanPage::Offer(std::string_view name) { Take(name); }

void ScanPage::Offer(std::string_view name, std::string_view value) {
  if (Take(name)) Write(value);
}

absl::Status ScanPage::Reply(Call& call, uint64_t cursor,
                             absl::FunctionRef<uint64_t(uint64_t)> step) {
  do {
    cursor = step(cursor);
  } while (cursor != 0 && offered_ < options_.count);
  call.reply().Array(2);
  call.reply().Bulk(NumberText(cursor).view());
  call.reply().Array(element_count_);
  call.reply().buffer().Append(elements_.view());
  return absl::OkStatus();
}

absl::Status ScanPage::ReplyEmpty(Call& call) {
  return ScanPage({}).Reply(call, 0, [](uint64_t end) { return end; });
}

bool ScanPage::Take(std::string_view name) {
  ++offered_;
  if (!options_.Matches(name)) return false;
  Write(name);
  return true;
}

void ScanPage::Write(std::string_view element) {
  ReplyWriter(elements_, Protocol::kResp2).Bulk(element);
  ++element_count_;
}

absl::StatusOr<RandomPicks> RandomPicks::Parse(Call& call, std::string_view values_option) {
  ASSIGN_OR_RETURN(const int64_t count, IntegerInRange(call[2], -INT64_MAX, INT64_MAX));
  ArgumentReader options(call.args(3));
  const bool with_values = !values_option.empty() && options.Take(values_option);
  if (!options.done()) return SyntaxError();
  if (with_values && std::abs(count) > INT64_MAX / 2) return Error("ERR value is out of range");
  return RandomPicks(call, count, with_values);
}

bool RandomPicks::Write(std::string_view name) {
  // The reply's size is checked for each pick, since one batch of large picks could exhaust memory
  // before Reply checks it.
  if (count_ < 0 && !call_.CheckReplySize(0).ok()) return false;
  if (with_values_ && call_.reply().resp3()) call_.reply().Array(2);
  call_.reply().Bulk(name);
  return with_values_;
}

absl::Status RandomPicks::Reply(size_t size, absl::FunctionRef<void(const Sampling&)> sample) {
  if (count_ == 0) return call_.reply().Array(0);
  if (count_ > 0) {
    const size_t picks = std::min<size_t>(count_, size);
    call_.reply().Array(ElementsFor(picks));
    sample({call_.random(), picks, /*distinct=*/true});
    return absl::OkStatus();
  }
  constexpr size_t kBatch = 4096;
  RETURN_IF_ERROR(call_.CheckReplySize(ElementsFor(-count_)));
  call_.reply().Array(ElementsFor(-count_));
  for (size_t left = -count_; left > 0; left -= std::min(left, kBatch)) {
    sample({call_.random(), std::min(left, kBatch)});
    RETURN_IF_ERROR(call_.CheckReplySize(0));
  }
  return absl::OkStatus();
}

size_t RandomPicks::ElementsFor(size_t picks) const {
  return with_values_ && !call_.reply().resp3() ? 2 * picks : picks;
}

}  // namespace spillway
