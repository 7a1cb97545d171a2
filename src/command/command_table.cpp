#include "command/command_table.h"

#include <algorithm>
#include <utility>

#include "base/memory/bytes.h"
#include "base/status.h"
#include "base/text/text.h"
#include "command/call.h"

namespace spillway {
namespace {

absl::Status ContainerHelp(Call& call) {
  const Command& container = *call.command().parent;
  ReplyWriter& reply = call.reply();
  reply.Array(1 + 2 * container.subcommands.size());
  reply.Simple(fmt::format("{} <subcommand> [<arg> [value] [opt] ...]. Subcommands are:",
                           UpperCase(container.name)));
  for (const Command* subcommand : container.subcommands) {
    reply.Simple(fmt::format("{}{}{}", UpperCase(subcommand->word()),
                             subcommand->syntax.empty() ? "" : " ", subcommand->syntax));
    reply.Simple(fmt::format("    {}", subcommand->summary));
  }
  return absl::OkStatus();
}

size_t OnlyKeyOf(const KeySpecs& keys) {
  if (keys.specs.size() != 1) return 0;
  const KeySpec& spec = keys.specs.front();
  const bool fixed = spec.kind == KeySpec::Kind::kRange && spec.keyword.empty() && spec.last == 0;
  return fixed && (spec.flags & kKeyNotKey) == 0 ? spec.index : 0;
}

// Packs eight bytes of a name into a number, which is the whole of a short name. Overlapping loads
// spare a loop.
uint64_t PackedName(std::string_view name) {
  const auto byte = [&](size_t index) { return uint64_t{static_cast<uint8_t>(name[index])}; };
  if (name.size() >= 4) {
    return LoadLittleEndian<uint32_t>(name.data()) |
           uint64_t{LoadLittleEndian<uint32_t>(&name[name.size() - 4])} << 32;
  }
  return name.empty() ? 0 : byte(0) | byte(name.size() / 2) << 8 | byte(name.size() - 1) << 16;
}

}  // namespace

void CommandTable::Add(Group group, std::initializer_list<CommandSpec> specs) {
  for (const CommandSpec& spec : specs) {
    const size_t bar = spec.name.find('|');
    const Command* const known = Find(spec.name.substr(0, bar));
    SPILLWAY_CHECK((known != nullptr) == (bar != std::string_view::npos));
    if (known == nullptr) {
      Place(spec.name, Append(group, spec));
      continue;
    }
    Command& container = commands_[known->id];
    // HELP is listed last. A container that brings its own adds it first.
    const bool own_help = spec.name.ends_with("|help");
    if (container.subcommands.empty() && !own_help) AddHelp(container);
    Command& subcommand = Append(group, spec);
    subcommand.parent = &container;
    container.subcommands.insert(container.subcommands.end() - (own_help ? 0 : 1), &subcommand);
  }
}

absl::Status CommandTable::Rename(std::string_view name, std::string_view new_name) {
  const Command* const command = Find(name);
  if (command == nullptr) return Error("there is no command '{}'", name);
  if (const Command* taken = Find(new_name); taken != nullptr && taken != command) {
    return Error("there already is a command '{}'", new_name);
  }
  // Emptying one slot would cut off the names that were placed past it.
  for (const Slot& entry : std::exchange(slots_, {})) {
    if (entry.command != nullptr && entry.command != command) Place(entry.name, *entry.command);
  }
  if (!new_name.empty()) Place(made_names_.emplace_back(new_name), *command);
  for (Command& part : commands_) {
    if (&part == command || part.parent == command) part.disabled = new_name.empty();
  }
  return absl::OkStatus();
}

const Command* CommandTable::Find(std::string_view name) const {
  const uint64_t packed = PackedName(name);
  for (size_t slot = FirstSlot(packed, name.size());; slot = (slot + 1) % kSlots) {
    const Slot& entry = slots_[slot];
    if (entry.command == nullptr) return nullptr;
    if ((packed | entry.case_bits) == entry.lower_case && name.size() == entry.name.size() &&
        (name.size() <= sizeof packed || EqualsIgnoreCase(entry.name, name))) {
      return entry.command;
    }
  }
}

const Command* CommandTable::FindByFullName(std::string_view name) const {
  const size_t bar = name.find('|');
  const Command* const command = Find(name.substr(0, bar));
  if (command == nullptr || bar == std::string_view::npos) return command;
  const Command* const subcommand = FindSubcommand(*command, name.substr(bar + 1));
  return subcommand == command ? nullptr : subcommand;
}

const Command* CommandTable::ResolveDespiteRenames(Args args) const {
  const auto found = std::ranges::find_if(commands_, [&](const Command& command) {
    return command.parent == nullptr && EqualsIgnoreCase(command.name, args[0]);
  });
  if (found == commands_.end()) return nullptr;
  return found->subcommands.empty() || args.size() == 1 ? &*found : FindSubcommand(*found, args[1]);
}

const Command* CommandTable::FindSubcommand(const Command& container, std::string_view word) {
  const auto found = std::ranges::find_if(container.subcommands, [&](const Command* subcommand) {
    return EqualsIgnoreCase(subcommand->word(), word);
  });
  if (found != container.subcommands.end()) return *found;
  // A container that runs by itself, but never without arguments, takes all other words.
  return container.handler && !container.arity.Accepts(1) ? &container : nullptr;
}

size_t CommandTable::FirstSlot(uint64_t packed_name, size_t size) {
  constexpr uint64_t kAllCaseBits = 0x2020202020202020;
  return ((packed_name | kAllCaseBits) + size) * 0x9e3779b97f4a7c15 / (UINT64_MAX / kSlots + 1);
}

void CommandTable::Place(std::string_view name, const Command& command) {
  const uint64_t lower_case = PackedName(LowerCase(name));
  size_t slot = FirstSlot(lower_case, name.size());
  while (slots_[slot].command != nullptr) slot = (slot + 1) % kSlots;
  slots_[slot] = {name, &command, lower_case, lower_case ^ PackedName(UpperCase(name))};
}

Command& CommandTable::Append(Group group, const CommandSpec& spec) {
  return commands_.emplace_back(
      Command{spec, group, commands_.size(), nullptr, {}, OnlyKeyOf(spec.keys)});
}

void CommandTable::AddHelp(Command& container) {
  const std::string& name = made_names_.emplace_back(fmt::format("{}|help", container.name));
  Command& help = Append(container.group, {name, ContainerHelp, Arity(2), kAnyTime, NoKeys(), "",
                                           "Lists the subcommands."});
  help.parent = &container;
  container.subcommands.push_back(&help);
}

}  // namespace spillway
