#pragma once

#include <cstdint>
#include <set>
#include <string>
#include <utility>

#include "backends/file/format/record.h"

namespace spillway {

// Follows some values from key to key through the log, until they are replaced or deleted.
class FollowedValues {
 public:
  bool empty() const { return keys_.empty() && !just_deleted_; }
  // Starts to follow the value of the key that `record` names.
  void Add(const Record& record) { keys_.emplace(record.keyspace, record.key); }

  // Takes the next commit record. Returns whether it gives a followed value another key.
  bool Apply(const Record& record) {
    if (std::exchange(just_deleted_, false) && record.kind == RecordKind::kRename) {
      Add(record);
      return true;
    }
    if (!keys_.empty() && (record.kind == RecordKind::kPut || record.kind == RecordKind::kDelete)) {
      const bool followed = keys_.erase({record.keyspace, std::string(record.key)}) != 0;
      just_deleted_ = followed && record.kind == RecordKind::kDelete;
    }
    return false;
  }

 private:
  std::set<std::pair<uint32_t, std::string>> keys_;
  bool just_deleted_ = false;  // the last record may be the first half of a followed value's rename
};

}  // namespace spillway
