#pragma once

#include <array>
#include <cstdint>
#include <deque>
#include <initializer_list>
#include <string>
#include <string_view>

#include "command/command.h"

namespace spillway {

// All commands, by name and by id. The table is filled before the first client arrives, and read by
// all threads afterwards.
class CommandTable {
 public:
  CommandTable() = default;
  CommandTable(const CommandTable&) = delete;
  CommandTable& operator=(const CommandTable&) = delete;

  void Add(Group group, std::initializer_list<CommandSpec> specs);
  // Changes the name that clients must use. With an empty one, they cannot run the command.
  absl::Status Rename(std::string_view name, std::string_view new_name);

  // Finds a command by its name in any case, or returns null.
  const Command* Find(std::string_view name) const;
  // Finds a command, or a subcommand that is named as in "config|get".
  const Command* FindByFullName(std::string_view name) const;
  static const Command* FindSubcommand(const Command& container, std::string_view word);
  // The command, or subcommand, that a request names.
  const Command* Resolve(Args args) const {
    const Command* const command = Find(args[0]);
    if (command == nullptr || command->subcommands.empty() || args.size() == 1) return command;
    return FindSubcommand(*command, args[1]);
  }

  // Resolves a request from a primary, which uses Redis's names whatever rename-command says.
  const Command* ResolveDespiteRenames(Args args) const;

  // All commands and subcommands, indexed by id.
  const std::deque<Command>& all() const { return commands_; }

 private:
  static constexpr size_t kSlots = 1024;

  struct Slot {
    std::string_view name;
    const Command* command = nullptr;
    // These let a name of up to eight bytes be compared as one number.
    uint64_t lower_case = 0;
    uint64_t case_bits = 0;
  };

  static size_t FirstSlot(uint64_t packed_name, size_t size);
  void Place(std::string_view name, const Command& command);
  Command& Append(Group group, const CommandSpec& spec);
  void AddHelp(Command& container);

  std::deque<Command> commands_;
  std::deque<std::string> made_names_;
  std::array<Slot, kSlots> slots_{};  // open addressing, top-level commands only
};

}  // namespace spillway
