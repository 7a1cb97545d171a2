#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "encoding/rdb_input.h"
#include "encoding/rdb_output.h"

// What Redis modules put into RDB files and DUMP payloads. Spillway loads no module. It reads the
// values that a registered type stands in for, and can only name and skip other data.

namespace spillway {

// The number that a module's value starts with.
struct ModuleId {
  static ModuleId Read(RdbInput& input);
  void Write(RdbOutput& out) const;

  std::string name;  // nine letters, such as "ReJSON-RL"
  int version = 0;   // of the module's encoding, below 1024
};

// Precedes each item of a module's data, so that a reader without the module can find the end.
enum class ModuleTag : uint64_t { kEnd, kSigned, kUnsigned, kFloat, kDouble, kString };

// Reads the items of a module's value. An item of another kind than the one asked for is damage.
class ModuleInput {
 public:
  explicit ModuleInput(RdbInput& input) : input_(input) {}

  uint64_t Unsigned();
  int64_t Signed();
  float Float();
  double Double();
  // Valid until the next read.
  std::string_view String();
  void End() { Expect(ModuleTag::kEnd); }

 private:
  void Expect(ModuleTag tag);

  RdbInput& input_;
};

// Writes the items of a module's value.
class ModuleOutput {
 public:
  explicit ModuleOutput(RdbOutput& out) : out_(out) {}

  void Unsigned(uint64_t number) { Tag(ModuleTag::kUnsigned).Length(number); }
  // Redis tags a signed integer as unsigned too.
  void Signed(int64_t number) { Unsigned(static_cast<uint64_t>(number)); }
  void Float(float number) { Tag(ModuleTag::kFloat).LittleEndian(number); }
  void Double(double number) { Tag(ModuleTag::kDouble).LittleEndian(number); }
  void String(std::string_view text) { Tag(ModuleTag::kString).String(text); }
  void End() { Tag(ModuleTag::kEnd); }

 private:
  RdbOutput& Tag(ModuleTag tag) {
    out_.Length(static_cast<uint64_t>(tag));
    return out_;
  }

  RdbOutput& out_;
};

// Skips the record that follows RdbOpcode::kModuleData, which belongs to no key. Returns the name
// of its module.
std::string SkipModuleRecord(RdbInput& input);

// Data that a module has attached to a key of any type.
struct KeyMetadata {
  std::string name;
  bool optional;  // the module allows the key to be loaded without it
};

// Skips the record that follows RdbOpcode::kKeyMetadata, and returns what it held.
std::vector<KeyMetadata> SkipKeyMetadata(RdbInput& input);

}  // namespace spillway
