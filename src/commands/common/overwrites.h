#pragma once

#include <memory>
#include <optional>

#include "command/call.h"

// The notifications "overwritten" and "type_changed", for commands that replace a whole value.

namespace spillway {

// Remembers what a key held, for a command that notifies after it has replaced the value.
class Overwritten {
 public:
  Overwritten(Database& database, Key key);

  // Sends the notifications, unless the key did not exist.
  void Announce(Type new_type) const;

 private:
  Database& database_;
  Key key_;
  std::optional<Type> old_type_;
};

// Stores the result of a command such as SUNIONSTORE. An empty result deletes the key.
void StoreResult(Call& call, Key key, std::unique_ptr<Value> result, const KeyEvent& event);

}  // namespace spillway
