#include "tool/findings.h"

#include <algorithm>

#include "base/text/text.h"

namespace spillway {
namespace {

std::string WhatItHeld(const Damage& damage) {
  if (damage.reading == Damage::Reading::kGuess) return "an unknown number of records";
  const Record record = *damage.record();
  if (!record.in_commit()) return "a record that only serves the index";
  const std::string_view hedge = damage.explained() ? "" : ", it seems";
  if (record.kind == RecordKind::kKeyspaces) return fmt::format("the map of databases{}", hedge);
  return fmt::format("a change to {} {}{}",
                     record.kind == RecordKind::kMetadata ? "metadata" : "key", Quoted(record.key),
                     hedge);
}

}  // namespace

std::vector<std::string> FaultsOfBytes(const SuspectFile& file, const Survey& survey,
                                       const IndexCheck& index) {
  std::vector<std::string> faults;
  const auto add = [&](uint64_t offset, std::string_view what) {
    faults.push_back(fmt::format("Damage at offset {}: {}", offset, what));
  };
  if (!file.header_fault.ok()) {
    add(0, absl::IsDataLoss(file.header_fault)
               ? "the header's checksum is wrong"
               : "the header's magic word or format version does not match its checksum");
  }
  for (const Damage& damage : survey.damage) {
    add(damage.offset, fmt::format("{} that held {}", Counted(damage.end - damage.offset, "byte"),
                                   WhatItHeld(damage)));
  }
  for (const uint64_t offset : survey.malformed) add(offset, "a record is malformed");
  if (index.checkpoint_is_damaged()) add(file.header.checkpoint, "the checkpoint cannot be read");
  if (!file.header.index_in_flux) {
    for (const uint64_t offset : index.damaged_blocks())
      add(offset, "an index block's checksum is wrong");
  }
  if (file.size < file.header.synced)
    add(file.size, fmt::format("the file ends, though it once had {} bytes", file.header.synced));
  return faults;
}

void ReportCrashTraces(const SuspectFile& file, const Survey& survey, const IndexCheck& index,
                       Console& console) {
  if (survey.torn_offset && file.size >= file.header.synced) {
    console.Say("A crash left a torn tail of {} at offset {}, which the next start cuts.",
                Counted(file.size - *survey.torn_offset, "byte"), *survey.torn_offset);
  }
  if (file.header.index_in_flux && !index.damaged_blocks().empty())
    console.Say("A power cut tore the index, which the next start rebuilds.");
}

void ReportLosses(const SuspectFile& file, const Survey& survey, const IndexCheck& index,
                  const Salvage& salvage, size_t most_named, Console& console) {
  if (survey.broken_commits != 0)
    console.Say("Dropped as not whole: {}", Counted(survey.broken_commits, "commit"));
  const size_t named = std::min(salvage.lost.size(), most_named);
  for (const NamedKey& key : std::span(salvage.lost).first(named)) {
    console.Say("Lost: key {} in {}", Quoted(key.name),
                key.db ? fmt::format("database {}", *key.db) : "an unknown database");
  }
  if (named < salvage.lost.size())
    console.Say("Lost: {} more, which --repair lists", salvage.lost.size() - named);
  for (const auto& entry : survey.metadata) {
    std::string_view name = entry.first;
    if (name.starts_with(kDamagedPrefix)) name.remove_prefix(kDamagedPrefix.size());
    if (entry.second.state == KeyHistory::State::kLost || MarksLostMetadata(entry))
      console.Say("Lost: metadata {}", Quoted(name));
  }
  if (index.slots_in_damage() != 0) {
    console.Say("The index leads into unreadable bytes for {}; any not named here are lost too.",
                Counted(index.slots_in_damage(), "key"));
  }

  const uint64_t vouched_through = index.damaged_blocks().empty() ? index.indexed_through() : 0;
  const auto doubt = std::ranges::find_if(
      survey.damage.rbegin(), survey.damage.rend(),
      [&](const Damage& damage) { return !damage.explained() && damage.end > vouched_through; });
  if (doubt != survey.damage.rend() || file.size < file.header.synced) {
    console.Say(
        "Warning: nothing tells for certain which keys were changed at offset {}. Keys may be "
        "missing, a key that was last set before it may lack a change or have an older value, and "
        "one that was deleted or flushed may be back.",
        file.size < file.header.synced ? file.size : doubt->offset);
  }
}

}  // namespace spillway
