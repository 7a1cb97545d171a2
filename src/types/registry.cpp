#include "types/registry.h"

#include <algorithm>
#include <array>

#include "encoding/target_server.h"
#include "types/hash/hash.h"
#include "types/list/list.h"
#include "types/long_string.h"
#include "types/set/set.h"
#include "types/sorted_set/sorted_set.h"
#include "types/stream/stream.h"

namespace spillway {
namespace {

// Initialized at compile time, so that the built-in types need no call to register them.
struct TypeRegistry {
  using Descriptors = std::array<const TypeDescriptor*, UINT8_MAX + 1>;

  // The built-in types are in the order of their ids.
  Descriptors by_id = {&kStringType,    &kListType, &kSetType,
                       &kSortedSetType, &kHashType, &kStreamType};
  Descriptors in_order = by_id;
  size_t count = static_cast<size_t>(Type::kStream) + 1;
};

constinit TypeRegistry type_registry;

bool ShareRdbForm(const RdbCodec& first, const RdbCodec& second) {
  return (!first.module_name.empty() && first.module_name == second.module_name) ||
         std::ranges::find_first_of(first.types, second.types) != first.types.end();
}

}  // namespace

void RegisterType(const TypeDescriptor& type) {
  SPILLWAY_CHECK(type.id <= kHighestType && type.make_empty()->type() == type.id);
  SPILLWAY_CHECK(type.rdb.read && type.rdb.encoding && type.rdb.write);
  SPILLWAY_CHECK(type.replication.edit && type.digest);
  for (const TypeDescriptor* other : AllTypes()) {
    SPILLWAY_CHECK(type.id != other->id && type.name != other->name);
    SPILLWAY_CHECK(!ShareRdbForm(type.rdb, other->rdb));
  }
  type_registry.by_id[static_cast<size_t>(type.id)] = &type;
  type_registry.in_order[type_registry.count++] = &type;
}

std::span<const TypeDescriptor* const> AllTypes() {
  return {type_registry.in_order.data(), type_registry.count};
}

const TypeDescriptor* FindType(Type id) { return type_registry.by_id[static_cast<size_t>(id)]; }

const TypeDescriptor& DescriptorOf(Type id) {
  const TypeDescriptor* const type = FindType(id);
  SPILLWAY_CHECK(type != nullptr);
  return *type;
}

bool LacksType(const TargetServer& server, Type id) {
  if (server.basis != TargetServer::Basis::kStated) return false;
  const auto exists_in = DescriptorOf(id).exists_in;
  return exists_in != nullptr && !exists_in(server);
}

std::string_view TypeName(Type type) { return DescriptorOf(type).name; }

}  // namespace spillway
