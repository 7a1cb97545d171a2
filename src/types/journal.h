#pragma once

#include <bit>
#include <cstdint>
#include <string_view>

#include "base/memory/byte_buffer.h"
#include "base/status.h"

namespace spillway {

// Records the operations that change a value, so that Value::Apply can replay them. A type records
// inside its own mutators, so the record cannot differ from what happened.
//
// An operation is a byte from the type's own enumeration, then its operands: strings as a varint
// length and bytes, unsigned integers as varints, signed ones zigzagged, doubles as 8 bytes,
// little-endian. Files keep these bytes, so an operation's number and operands never change.
class Journal {
 public:
  // Records nothing, at no cost.
  Journal() = default;
  explicit Journal(ByteBuffer* out) : out_(out) {}

  bool recording() const { return out_ != nullptr; }

  template <typename Operation, typename... Operands>
    requires std::is_enum_v<Operation>
  void Record(Operation operation, const Operands&... operands) const {
    if (!recording()) return;
    out_->Append(static_cast<char>(operation));
    Continue(operands...);
  }

  // Adds operands to the operation recorded last.
  template <typename... Operands>
  void Continue(const Operands&... operands) const {
    if (recording()) (Put(operands), ...);
  }

 private:
  static_assert(std::endian::native == std::endian::little);

  void Put(std::string_view bytes) const { out_->AppendSized(bytes); }
  void Put(uint64_t number) const { out_->AppendVarint(number); }
  void Put(int64_t number) const { out_->AppendVarint(ZigZag(number)); }
  void Put(double number) const {
    out_->Append({reinterpret_cast<const char*>(&number), sizeof number});
  }

  ByteBuffer* out_ = nullptr;
};

// Reads what a Journal wrote. The bytes may come from a damaged file, so every read is checked.
class JournalReader {
 public:
  explicit JournalReader(std::string_view bytes) : rest_(bytes) {}

  bool done() const { return rest_.empty(); }

  // It must not be called once done() is true.
  template <typename Operation>
    requires std::is_enum_v<Operation>
  Operation NextOperation() {
    const auto operation = static_cast<Operation>(rest_.front());
    rest_.remove_prefix(1);
    return operation;
  }

  template <typename... Operands>
  absl::Status Read(Operands&... operands) {
    return (Take(operands) && ...) ? absl::OkStatus() : Error("an operation is cut short");
  }

 private:
  bool Take(std::string_view& bytes);
  bool Take(uint64_t& number);
  bool Take(int64_t& number);
  bool Take(double& number);

  std::string_view rest_;
};

}  // namespace spillway
