#pragma once

#include <cstdint>
#include <string>

#include "base/random.h"
#include "engine/database.h"

namespace spillway {

class Hash;
class List;
class Set;
class SortedSet;
class Stream;

// Seeded changes of every kind, to keys and values of every form.
class RandomWork {
 public:
  explicit RandomWork(uint64_t seed) : random_(seed) {}

  void Step(Database& db);

 private:
  std::string AnyKey();
  std::string AnyText();
  std::string AnyMember();
  Millis AnyExpiryTime(const Database& db);
  Expiry AnyExpiry(const Database& db);

  template <typename T>
  void EditCollection(Database& db, Key key);
  void ChangeOnce(List& list, const Database& db, const EditContext& context);
  void ChangeOnce(Set& set, const Database& db, const EditContext& context);
  void ChangeOnce(SortedSet& set, const Database& db, const EditContext& context);
  void ChangeOnce(Hash& hash, const Database& db, const EditContext& context);
  void ChangeOnce(Stream& stream, const Database& db, const EditContext& context);

  Random random_;
};

}  // namespace spillway
