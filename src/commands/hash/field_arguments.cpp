#include "commands/hash/field_arguments.h"

#include <optional>

#include "types/hash/hash.h"

namespace spillway {

absl::StatusOr<Args> ParseFieldList(Args words) {
  if (!EqualsIgnoreCase(words[0], "fields")) {
    return Error("ERR Mandatory argument FIELDS is missing or not at the right position");
  }
  ASSIGN_OR_RETURN(
      const size_t count,
      IntegerInRange(words[1], 1, INT64_MAX, "ERR Number of fields must be a positive integer"));
  if (count != words.size() - 2) {
    return Error("ERR The `numfields` parameter must match the number of arguments");
  }
  return words.subspan(2);
}

absl::StatusOr<Args> TakeCountedFields(ArgumentReader& words, size_t words_each,
                                       std::string_view bad_count) {
  ASSIGN_OR_RETURN(const size_t count, IntegerInRange(words.Next(), 1, INT32_MAX, bad_count));
  const Args rest = words.rest();
  if (count * words_each > rest.size()) return Error("ERR wrong number of arguments");
  words = ArgumentReader(rest.subspan(count * words_each));
  return rest.first(count * words_each);
}

absl::StatusOr<Millis> ParseFieldExpiryTime(const Call& call, std::string_view amount,
                                            TimeForm form) {
  ASSIGN_OR_RETURN(const int64_t number, IntegerArgument(amount));
  if (number < 0) return Error("ERR invalid expire time, must be >= 0");
  const std::optional<Millis> time = form.ToExpiryTime(number, call.now());
  if (time && *time <= Hash::kLatestExpiryTime) return *time;
  // Valkey allows later times, and its replica must not lose the write.
  if (time && call.is_replayed()) return Hash::kLatestExpiryTime;
  return InvalidExpireTimeError(call.command().name);
}

absl::Status RepeatedFieldsError() { return Error("ERR FIELDS keyword specified multiple times"); }

absl::Status MissingFieldsError() { return Error("ERR missing FIELDS argument"); }

absl::Status UnknownFieldOptionError(std::string_view word) {
  const std::string_view echoed = UpToNul(word);
  return Error("ERR unknown argument: {}", echoed.substr(0, echoed.find_last_not_of("\r\n") + 1));
}

}  // namespace spillway
