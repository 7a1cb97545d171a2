// Arrays in RDB files, in the replication stream and in DEBUG DIGEST.

#include <array>
#include <bit>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "base/text/numbers.h"
#include "encoding/digest.h"
#include "encoding/rdb_input.h"
#include "encoding/rdb_output.h"
#include "encoding/target_server.h"
#include "extensions/array/array.h"
#include "extensions/array/floats.h"
#include "types/operation_writer.h"

namespace spillway::arrays {
namespace {

// An array is its number of elements; 0, or 1 and the index before the cursor; and for each
// element its index, its form and its contents.
constexpr RdbEncoding kEncoding = {.type = RdbType{28}, .rdb_version = 14};
constexpr std::array kRdbTypes = {kEncoding.type};

enum class Form : uint8_t { kString = 0, kInteger = 1, kFloat = 2, kShortString = 3 };

constexpr size_t kLongestShortString = 7;
constexpr int64_t kIntegerBound = int64_t{1} << 61;

// `text` holds the result if the input does not.
std::string_view ReadElement(RdbInput& input, std::string& text) {
  const auto is = [form = input.Length()](Form each) { return form == static_cast<uint8_t>(each); };
  if (is(Form::kInteger) || is(Form::kFloat)) {
    const auto bits = input.bytes().LittleEndian<uint64_t>();
    text = is(Form::kFloat) ? TextOfFloat(std::bit_cast<double>(bits))
                            : std::to_string(std::bit_cast<int64_t>(bits));
    return text;
  }
  const std::string_view value = input.String();
  input.Require(
      is(Form::kString) || (is(Form::kShortString) && value.size() <= kLongestShortString),
      "an array's element has an unknown form");
  return value;
}

uint64_t ReadIndex(RdbInput& input) {
  const uint64_t index = input.Length();
  input.Require(index <= kHighestIndex, "an array's index is out of range");
  return index;
}

std::unique_ptr<Value> ReadRdb(RdbInput& input, RdbEncoding, const PackingLimits& limits) {
  auto array = std::make_unique<Array>();
  const uint64_t size = input.Length();
  const uint64_t has_cursor = input.Length();
  input.Require(has_cursor <= 1, "an array's cursor is malformed");
  if (has_cursor == 1) array->Seek(ReadIndex(input) + 1, {limits});
  std::string text;
  for (uint64_t left = size; left > 0 && input.ok(); --left) {
    const uint64_t index = ReadIndex(input);
    const std::string_view value = ReadElement(input, text);
    if (input.ok()) array->Set(index, value, {limits});
  }
  return array;
}

void WriteElement(RdbOutput& out, std::string_view value) {
  const std::optional<int64_t> integer = ParseInteger(value);
  if (integer && *integer >= -kIntegerBound && *integer < kIntegerBound) {
    out.Byte(Form::kInteger);
    out.LittleEndian(*integer);
  } else if (const std::optional<double> number = AsFloat(value)) {
    out.Byte(Form::kFloat);
    out.LittleEndian(std::bit_cast<uint64_t>(*number));
  } else {
    out.Byte(value.size() <= kLongestShortString ? Form::kShortString : Form::kString);
    out.String(value);
  }
}

void WriteRdb(RdbOutput& out, const Value& value) {
  const auto& array = As<Array>(value);
  out.Length(array.size());
  out.Length(array.cursor() != 0 ? 1 : 0);
  if (array.cursor() != 0) out.Length(array.cursor() - 1);
  array.Visit({}, [&](uint64_t index, std::string_view element) {
    out.Length(index);
    WriteElement(out, element);
    return true;
  });
}

void ReplicateRing(OperationWriter& out) {
  const auto ring_size = out.Take<uint64_t>();
  const auto count = out.Take<uint64_t>();
  out.EndRun();
  out.out().Begin(3 + count);
  out.out().Add("ARRING", out.key(), ring_size);
  for (uint64_t left = count; left > 0; --left) out.out().Add(out.Text());
}

void Replicate(OperationWriter& out, Operation operation) {
  switch (operation) {
    case Operation::kSet: {
      const auto index = out.Take<uint64_t>();
      out.Join("ARMSET", index, out.Text());
      return;
    }
    case Operation::kErase: {
      const auto first = out.Take<uint64_t>();
      out.Join("ARDELRANGE", first, out.Take<uint64_t>());
      return;
    }
    case Operation::kSeek:
      return out.Write("ARSEEK", out.key(), out.Take<uint64_t>());
    case Operation::kInsert:
      return out.Join("ARINSERT", out.Text());
    case Operation::kRing:
      return ReplicateRing(out);
  }
}

// Redis mixes in a word for every vacant index, which for a sparse array would take years. Past a
// limit, each element's index is mixed in instead.
void Digest(DataDigest& digest, const Value& value) {
  constexpr uint32_t kTypeInRedis = 7;
  constexpr uint64_t kMostVacant = uint64_t{1} << 20;
  const auto& array = As<Array>(value);
  const bool as_redis = array.length() - array.size() <= kMostVacant;
  digest.MixNumber(kTypeInRedis);
  uint64_t next = 0;
  array.Visit({}, [&](uint64_t index, std::string_view element) {
    if (as_redis) {
      while (next++ < index) digest.Mix("(null)");
    } else {
      digest.Mix(NumberText(index).view());
    }
    digest.Mix(element);
    return true;
  });
}

}  // namespace

constinit const TypeDescriptor kArrayType = {
    .id = Array::kType,
    .name = "array",
    .make_empty = MakeEmpty<Array>,
    .rdb = {.types = kRdbTypes,
            .read = ReadRdb,
            .encoding = [](const Value&, const TargetServer&) { return kEncoding; },
            .write = WriteRdb},
    .replication = {.edit = WriteEachOperation<Operation, Replicate>},
    .digest = Digest,
    .exists_in = [](const TargetServer& server) { return server.IsRedisFrom({8, 8}); },
};

}  // namespace spillway::arrays
