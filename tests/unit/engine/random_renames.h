#pragma once

#include <string>

#include "base/random.h"
#include "engine/fixture.h"
#include "harness/require_ok.h"

namespace spillway {

// One seeded request, usually a rename, on the first `keys` Numbered keys of three databases, which
// must be strings. With few keys, renames make chains and cycles and replace each other's targets.
// Returns what a client would learn from the request.
inline std::string RenameAtRandom(Transaction& transaction, Random& random, size_t keys = 6) {
  const std::string name = Numbered("key", random.Below(keys));
  const std::string other_name = Numbered("key", random.Below(keys));
  const Key key(name);
  DatabaseUpkeep db(transaction, static_cast<int>(random.Below(3)));
  DatabaseUpkeep other_db(transaction, (db.index() + 1) % 3);
  const auto exists = [](DatabaseUpkeep& database, Key which) {
    REQUIRE_OK(database.Load(which, Need::kToChange));
    return database.Exists(which);
  };
  const std::string text = std::to_string(random());
  const uint64_t choice = random.Below(100);
  if (!exists(db, key)) {
    if (choice < 60) db.SetString(key, text, kUnnamedEvent);
    return "absent";
  }
  if (choice < 35 && name != other_name) {
    exists(db, Key(other_name));
    REQUIRE_OK(db.Move(key, db, Key(other_name)));
  } else if (choice < 55) {
    if (!exists(other_db, key)) REQUIRE_OK(db.Move(key, other_db, key));
  } else if (choice < 70) {
    return std::string(Must(db.FindString(key)).value());
  } else if (choice < 82) {
    db.WriteString(key, Must(db.FindString(key))->size(), text, kUnnamedEvent);
  } else if (choice < 88) {
    const auto later = db.now() + 1'000'000 + static_cast<Millis>(choice);
    db.SetExpiryTime(key, choice < 86 ? std::optional(later) : std::nullopt, kUnnamedEvent);
  } else if (choice < 91) {
    db.SetString(key, text, kUnnamedEvent);
  } else if (choice < 94) {
    db.Delete(key);
  } else if (choice < 98) {
    db.SwapWith(other_db);
  } else {
    db.Flush(/*in_background=*/false);
  }
  return "present";
}

}  // namespace spillway
