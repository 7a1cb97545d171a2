#include "encoding/module_data.h"

#include <bit>

namespace spillway {
namespace {

constexpr std::string_view kModuleDataDamaged = "a module's data is damaged";
constexpr std::string_view kModuleNameLetters =
    "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_";
constexpr int kModuleNameSize = 9;
constexpr int kModuleVersionBits = 10;

// A name is packed into the low bits of a number, six bits for each letter.
std::string UnpackModuleName(uint64_t bits, int letters) {
  std::string name;
  while (letters-- > 0) name += kModuleNameLetters[bits >> 6 * letters & 63];
  return name;
}

void SkipModuleItems(RdbInput& input) {
  using enum ModuleTag;
  for (ModuleTag tag{input.Length()}; tag != kEnd && input.ok(); tag = ModuleTag{input.Length()}) {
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

ModuleId ModuleId::Read(RdbInput& input) {
  const uint64_t bits = input.Length();
  return {UnpackModuleName(bits >> kModuleVersionBits, kModuleNameSize),
          static_cast<int>(bits % (1 << kModuleVersionBits))};
}

void ModuleId::Write(RdbOutput& out) const {
  SPILLWAY_CHECK(name.size() == kModuleNameSize &&
                 name.find_first_not_of(kModuleNameLetters) == std::string::npos);
  uint64_t bits = 0;
  for (const char letter : name) bits = bits << 6 | kModuleNameLetters.find(letter);
  out.Length(bits << kModuleVersionBits | static_cast<uint64_t>(version));
}

uint64_t ModuleInput::Unsigned() {
  Expect(ModuleTag::kUnsigned);
  return input_.Length();
}

int64_t ModuleInput::Signed() { return static_cast<int64_t>(Unsigned()); }

float ModuleInput::Float() {
  Expect(ModuleTag::kFloat);
  return std::bit_cast<float>(input_.bytes().LittleEndian<uint32_t>());
}

double ModuleInput::Double() {
  Expect(ModuleTag::kDouble);
  return std::bit_cast<double>(input_.bytes().LittleEndian<uint64_t>());
}

std::string_view ModuleInput::String() {
  Expect(ModuleTag::kString);
  return input_.String();
}

void ModuleInput::Expect(ModuleTag tag) {
  input_.Require(ModuleTag{input_.Length()} == tag, kModuleDataDamaged);
}

std::string SkipModuleRecord(RdbInput& input) {
  std::string name = ModuleId::Read(input).name;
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
