#include "formats/rdb/module_data.h"

#include <string_view>

namespace spillway {
namespace {

constexpr std::string_view kModuleDataDamaged = "a module's data is damaged";

// A name is packed into the low bits of a number, six bits for each letter.
std::string UnpackModuleName(uint64_t bits, int letters) {
  constexpr std::string_view kLetters =
      "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_";
  std::string name;
  while (letters-- > 0) name += kLetters[bits >> 6 * letters & 63];
  return name;
}

// Each item that a module writes has a tag, so that others can find the end.
void SkipModuleItems(RdbInput& input) {
  enum Tag : uint64_t { kEnd, kSigned, kUnsigned, kFloat, kDouble, kString };
  for (uint64_t tag = input.Length(); tag != kEnd && input.ok(); tag = input.Length()) {
    if (tag == kSigned || tag == kUnsigned) {
      input.Length();
    } else if (tag == kFloat || tag == kDouble) {
      input.bytes().Take(tag == kFloat ? sizeof(float) : sizeof(double));
    } else {
      input.Require(tag == kString, kModuleDataDamaged);
      input.SkipString();
    }
  }
}

}  // namespace

std::string ReadModuleName(RdbInput& input) {
  constexpr int kVersionBits = 10;
  return UnpackModuleName(input.Length() >> kVersionBits, 9);
}

std::string SkipModuleRecord(RdbInput& input) {
  std::string name = ReadModuleName(input);
  SkipModuleItems(input);
  return name;
}

std::vector<KeyMetadata> SkipKeyMetadata(RdbInput& input) {
  constexpr uint64_t kMostClasses = 64;
  constexpr uint32_t kOptional = 1;  // in the low byte, which holds flags and a version
  std::vector<KeyMetadata> classes;
  const uint64_t count = input.Length();
  input.Require(count <= kMostClasses, kModuleDataDamaged);
  while (classes.size() < count && input.ok()) {
    const auto id = input.bytes().LittleEndian<uint32_t>();
    classes.push_back({UnpackModuleName(id >> 8, 4), (id & kOptional) != 0});
    SkipModuleItems(input);
  }
  return classes;
}

}  // namespace spillway
