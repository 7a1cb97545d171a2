#include "types/rdb_value.h"

#include <algorithm>
#include <string>

#include "encoding/command_writer.h"
#include "encoding/module_data.h"
#include "encoding/payload.h"
#include "encoding/rdb_input.h"
#include "encoding/rdb_output.h"

namespace spillway {
namespace {

absl::Status ReadModuleValue(RdbInput& input, RdbType type, const PackingLimits& limits,
                             LoadedValue& value) {
  const ModuleId id = ModuleId::Read(input);
  const auto types = AllTypes();
  const auto known = std::ranges::find_if(
      types, [&](const TypeDescriptor* each) { return each->rdb.module_name == id.name; });
  if (known == types.end() || type == RdbType::kPrereleaseModule)
    return Error("a module's data, of the type {}", id.name);
  value.object = (*known)->rdb.read(input, {type, input.version(), id.version}, limits);
  if (value.object == nullptr)
    return Error("a module's data, of the type {} in the unknown version {}", id.name, id.version);
  ModuleInput(input).End();
  return absl::OkStatus();
}

// The oldest server that writes this RDB version and pads back links.
TargetServer PaddingWriterOf(int version) {
  using enum TargetServer::Product;
  if (IsValkeyRdbVersion(version)) return {kValkey, {9, 0}};
  if (version > kFieldExpiryTimeRdbVersion) return {kRedis, {8, 6}};
  return {kRedis, {7, 2 * std::max(version - kPlainRdbVersion, 0)}};
}

}  // namespace

RdbEncoding RdbEncodingOf(HotValue value, const TargetServer& target) {
  if (value.object == nullptr) return {RdbType::kString};
  return DescriptorOf(value.type()).rdb.encoding(*value.object, target);
}

bool RdbDependsOnTarget(HotValue value) {
  const auto depends = DescriptorOf(value.type()).rdb.depends_on_target;
  return depends != nullptr && depends(*value.object);
}

void WriteRdbValue(RdbOutput& out, RdbEncoding encoding, HotValue value) {
  if (value.object == nullptr) return out.String(value.text);
  const RdbCodec& codec = DescriptorOf(value.type()).rdb;
  if (encoding.type != RdbType::kModule) return codec.write(out, *value.object);
  ModuleId{std::string(codec.module_name), encoding.module_version}.Write(out);
  codec.write(out, *value.object);
  ModuleOutput(out).End();
}

absl::Status ReadRdbValue(RdbInput& input, RdbType type, const PackingLimits& limits,
                          LoadedValue& value) {
  value.object = nullptr;
  // A string needs no object, since most of them end up inside their key's entry.
  value.text.assign(type == RdbType::kString ? input.String() : "");
  if (type == RdbType::kString) return absl::OkStatus();
  if (type == RdbType::kModule || type == RdbType::kPrereleaseModule)
    return ReadModuleValue(input, type, limits, value);
  for (const TypeDescriptor* each : AllTypes()) {
    if (std::ranges::count(each->rdb.types, type) == 0) continue;
    value.object = each->rdb.read(input, {type, input.version()}, limits);
    if (value.object != nullptr) return absl::OkStatus();
  }
  return Error("a value of type {}, which is unknown (RDB version {})", static_cast<int>(type),
               input.version());
}

ByteBuffer EncodeValuePayload(HotValue value, TargetServer target) {
  ByteBuffer payload;
  RdbOutput out(payload, {target});
  const RdbEncoding encoding = RdbEncodingOf(value, target);
  out.Byte(encoding.type);
  WriteRdbValue(out, encoding, value);
  AppendPayloadFooter(payload, encoding.rdb_version);
  return payload;
}

absl::StatusOr<LoadedValue> DecodeValuePayload(std::string_view payload,
                                               const PackingLimits& limits, uint64_t most_growth,
                                               std::optional<TargetServer>* origin) {
  ASSIGN_OR_RETURN(const int version, TakePayloadFooter(payload));
  ByteReader reader(payload);
  RdbInput input(reader, version, most_growth);
  LoadedValue value;
  uint8_t code = reader.Byte();
  if (RdbOpcode{code} == RdbOpcode::kKeyMetadata && !IsValkeyRdbVersion(version)) {
    input.Require(std::ranges::all_of(SkipKeyMetadata(input), &KeyMetadata::optional),
                  "the key needs a module");
    code = reader.Byte();
  }
  const bool known = ReadRdbValue(input, RdbType{code}, limits, value).ok();
  if (!known || !reader.ok() || reader.left() != 0 ||
      (value.object != nullptr && value.object->vacant())) {
    return Error("ERR Bad data format");
  }
  if (origin != nullptr && input.saw_padded_link()) *origin = PaddingWriterOf(version);
  return value;
}

void WriteRestore(CommandWriter& out, Type type, std::string_view key,
                  std::string_view operations) {
  const absl::StatusOr<LoadedValue> value =
      LoadedValue::FromBytes(type, operations, PackingLimits());
  SPILLWAY_CHECK(value.ok());
  out.Write("RESTORE", key, 0, EncodeValuePayload(value->view(), kNewestRedis).view(), "REPLACE");
}

}  // namespace spillway
