#pragma once

#include <memory>
#include <string>
#include <string_view>

#include <catch2/catch.hpp>

#include "types/value.h"

namespace spillway {

// Calls `check` with the value rebuilt in each way: cloned, described, and from its journal.
template <typename T, typename Check>
void ForEachRebuilt(const T& value, const ByteBuffer& journal, Check check) {
  const std::unique_ptr<Value> clone = value.Clone();
  CHECK(clone->encoding() == value.encoding());
  check(static_cast<const T&>(*clone));

  ByteBuffer description;
  value.Describe(Journal(&description));
  for (const std::string_view operations : {description.view(), journal.view()}) {
    T rebuilt;
    REQUIRE(rebuilt.Apply(JournalReader(operations), PackingLimits()).ok());
    check(rebuilt);
  }
}

// Applies to a new value, which must be sound afterwards whether or not that succeeds.
template <typename T>
bool AppliesToEmpty(std::string_view operations) {
  T value;
  const bool applied = value.Apply(JournalReader(operations), PackingLimits()).ok();
  value.CheckInvariants();
  return applied;
}

template <typename T, typename Operation, typename... Operands>
bool EmptyRefuses(Operation operation, const Operands&... operands) {
  ByteBuffer bytes;
  Journal(&bytes).Record(operation, operands...);
  return !AppliesToEmpty<T>(bytes.view());
}

// Only the cuts that fall between two of the `count` operations may apply, and no damaged byte may
// leave an unsound value.
template <typename T>
void CheckDamagedOperations(std::string_view operations, size_t count) {
  size_t whole_prefixes = 0;
  for (size_t i = 0; i < operations.size(); ++i) {
    if (AppliesToEmpty<T>(operations.substr(0, i))) ++whole_prefixes;
    for (const int flipped : {0x01, 0x02, 0x40, 0x80, 0xff}) {
      std::string damaged(operations);
      damaged[i] = static_cast<char>(damaged[i] ^ flipped);
      AppliesToEmpty<T>(damaged);
    }
  }
  CHECK(whole_prefixes == count);
}

}  // namespace spillway
