#pragma once

#include <cstddef>
#include <string_view>

#include "commands/call.h"
#include "commands/families/time_form.h"

// The arguments that the commands on the TTLs of hash fields share.

namespace spillway {

// "FIELDS count name [name ...]", for a command that has no options.
absl::StatusOr<Args> ParseFieldList(Args words);

// "count" and that many fields of `words_each` words, for a command whose options may follow them.
absl::StatusOr<Args> TakeCountedFields(ArgumentReader& words, size_t words_each,
                                       std::string_view bad_count);

absl::StatusOr<Millis> ParseFieldExpiryTime(const Call& call, std::string_view amount,
                                            TimeForm form);

absl::Status RepeatedFieldsError();
absl::Status MissingFieldsError();
absl::Status UnknownFieldOptionError(std::string_view word);

}  // namespace spillway
