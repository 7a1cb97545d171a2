#include "types/hot_value.h"

#include "types/long_string.h"
#include "types/registry.h"

namespace spillway {

std::string_view HotValue::ToBytes(ByteBuffer& scratch) const {
  if (object == nullptr) return text;
  if (object->type() == Type::kString) return static_cast<const LongString*>(object)->view();
  object->Describe(Journal(&scratch));
  return scratch.view();
}

absl::StatusOr<LoadedValue> LoadedValue::FromBytes(Type type, std::string_view bytes,
                                                   const PackingLimits& limits) {
  if (type == Type::kString) return LoadedValue{std::string(bytes)};
  LoadedValue value{.object = EmptyValue(type)};
  RETURN_IF_ERROR(value.object->Apply(JournalReader(bytes), limits));
  return value;
}

}  // namespace spillway
