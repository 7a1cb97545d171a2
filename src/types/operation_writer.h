#pragma once

#include <cstddef>
#include <string_view>
#include <utility>

#include "base/status.h"
#include "encoding/command_writer.h"
#include "types/journal.h"

namespace spillway {

// Helps a type's ReplicationCodec to read the operations that a Journal recorded for one key, and
// to write commands that have their effect.
class OperationWriter {
 public:
  OperationWriter(CommandWriter& out, std::string_view key, std::string_view operations)
      : out_(out), key_(key), operations_(operations) {}

  CommandWriter& out() { return out_; }
  std::string_view key() const { return key_; }

  // Calls `write_one(*this, operation)` for each operation. It must take all the operands.
  template <typename Operation, typename WriteOne>
  void WriteEach(WriteOne write_one) {
    while (!operations_.done()) write_one(*this, operations_.NextOperation<Operation>());
    EndRun();
  }

  // Reads the next operand. Arguments are evaluated in any order, so no call may take two.
  template <typename Operand>
  Operand Take() {
    Operand operand{};
    SPILLWAY_CHECK(operations_.Read(operand).ok());
    return operand;
  }
  std::string_view Text() { return Take<std::string_view>(); }

  template <typename... Words>
  void Write(const Words&... words) {
    EndRun();
    out_.Write(words...);
  }

  // Adds to a variadic command, so that consecutive operations of one kind become one command.
  template <typename... Words>
  void Join(std::string_view command, const Words&... words) {
    constexpr size_t kLongestRun = size_t{64} << 10;
    if (command != run_ || out_.position() - run_start_ >= kLongestRun) {
      EndRun();
      run_ = command;
      run_start_ = out_.position();
      run_words_ = 2;
      out_.Add(command, key_);
    }
    out_.Add(words...);
    run_words_ += sizeof...(words);
  }
  // Finishes the command that Join is adding to. Call it before writing through out().
  void EndRun() {
    if (!std::exchange(run_, {}).empty()) out_.BeginAt(run_start_, run_words_);
  }

 private:
  CommandWriter& out_;
  std::string_view key_;
  JournalReader operations_;
  std::string_view run_;  // the command that is being added to, if any
  size_t run_start_ = 0;
  size_t run_words_ = 0;
};

// Makes a function of ReplicationCodec out of one that writes the commands for a single operation.
template <typename Operation, void (*kWriteOne)(OperationWriter&, Operation)>
void WriteEachOperation(CommandWriter& out, std::string_view key, std::string_view operations) {
  OperationWriter(out, key, operations).WriteEach<Operation>(kWriteOne);
}

}  // namespace spillway
