// The arguments that the commands on the TTLs of hash fields share.

#pragma once

#include <cstddef>
#include <string_view>

#include <absl/container/inlined_vector.h>

#include "command/call.h"
#include "commands/common/expiry_arguments.h"
#include "engine/edit.h"
#include "resp/request_parser.h"

namespace spillway {

// Parses "FIELDS count name [name ...]", for a command that has no options.
absl::StatusOr<Args> ParseFieldList(Args words);

// Takes a count and that many fields of `words_each` words, for a command whose options may follow
// them.
absl::StatusOr<Args> TakeCountedFields(ArgumentReader& words, size_t words_each,
                                       std::string_view bad_count);

absl::StatusOr<Millis> ParseFieldExpiryTime(const Call& call, std::string_view amount,
                                            TimeForm form);

absl::Status RepeatedFieldsError();
absl::Status MissingFieldsError();
absl::Status UnknownFieldOptionError(std::string_view word);

// The fields of a hash that a command has changed, which its notification names.
class ChangedFields {
 public:
  ChangedFields() = default;
  // The names in "name value [name value ...]".
  static ChangedFields OfPairs(Args pairs) {
    ChangedFields fields;
    for (size_t i = 0; i < pairs.size(); i += 2) fields.Add(pairs[i]);
    return fields;
  }

  void Add(std::string_view name) { names_.push_back(name); }
  size_t size() const { return names_.size(); }

  // Reports the event, unless no field has changed.
  void Report(OpenValue& hash, std::string_view event) const {
    if (!names_.empty()) hash.Report({EventClass::kHash, event, true, names_});
  }

 private:
  absl::InlinedVector<std::string_view, 16> names_;
};

}  // namespace spillway
