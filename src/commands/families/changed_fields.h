#pragma once

#include <cstddef>
#include <string_view>

#include <absl/container/inlined_vector.h>

#include "engine/edit.h"
#include "resp/request_parser.h"

namespace spillway {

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

  // Does nothing if there are none.
  void Report(OpenValue& hash, std::string_view event) const {
    if (!names_.empty()) hash.Report({EventClass::kHash, event, true, names_});
  }

 private:
  absl::InlinedVector<std::string_view, 16> names_;
};

}  // namespace spillway
