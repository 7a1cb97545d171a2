#include <algorithm>
#include <string>
#include <vector>

#include <absl/strings/ascii.h>
#include <absl/strings/match.h>
#include <absl/strings/str_replace.h>

#include "backends/file/key_walk.h"
#include "backends/file/recovery.h"
#include "base/text/text.h"
#include "tool/actions.h"
#include "tool/salvage.h"
#include "tool/successor_file.h"

namespace spillway {
namespace {

std::string WhatItHeld(const Damage& damage) {
  if (damage.reading == Damage::Reading::kGuess) return "an unknown number of records";
  const Record record = *damage.record();
  if (!record.in_commit()) return "a record that only serves the index";
  const std::string_view hedge = damage.explained() ? "" : ", it seems";
  if (record.kind == RecordKind::kKeyspaces) return fmt::format("the map of databases{}", hedge);
  if (record.kind == RecordKind::kTime) return fmt::format("a note of the time{}", hedge);
  if (record.kind == RecordKind::kBookmark)
    return fmt::format("a note of the replication offset{}", hedge);
  return fmt::format("a change to {} {}{}",
                     record.kind == RecordKind::kMetadata ? "metadata" : "key", Quoted(record.key),
                     hedge);
}

// Lists what is wrong with the file's bytes, a line for each fault.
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

// Reports what a crash has left, which the next start repairs.
void ReportCrashTraces(const SuspectFile& file, const Survey& survey, const IndexCheck& index,
                       Console& console) {
  if (survey.torn_offset && file.size >= file.header.synced) {
    console.Say("A crash left a torn tail of {} at offset {}, which the next start cuts.",
                Counted(file.size - *survey.torn_offset, "byte"), *survey.torn_offset);
  }
  if (file.header.index_in_flux && !index.damaged_blocks().empty())
    console.Say("A power cut tore the index, which the next start rebuilds.");
}

// Reports what cannot be saved, and what is in doubt. It names at most `most_named` keys.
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

// Opens the file as a server does, and loads every key through the index. Fails with DataLoss
// unless that shows as many keys as the records do.
absl::Status CheckAsServed(FileSystem& files, const std::string& path, uint64_t keys,
                           Console& console) {
  const PackingLimits limits;
  ASSIGN_OR_RETURN(const RecoveredFile recovered,
                   RecoverDataFile(files, path, FileSystem::Mode::kRead, limits));
  ASSIGN_OR_RETURN(const Catalog catalog, recovered.file->ReadCatalog());
  RETURN_IF_ERROR(
      recovered.file->ForEachMetadata(catalog, [](const Record&) { return absl::OkStatus(); }));
  absl::Status failure;
  uint64_t loaded = 0;
  RETURN_IF_ERROR(ForEachStoredKey(*recovered.file, [&](const absl::StatusOr<StoredKey>& stored) {
    console.Progress("Following the index", std::min(++loaded, keys), keys);
    failure = stored.status();
    return failure.ok();
  }));
  RETURN_IF_ERROR(failure);
  if (loaded == keys && catalog.keys() == keys) return absl::OkStatus();
  return absl::DataLossError(
      fmt::format("The records hold {}, but the index leads to {} and the file's own count is {}",
                  Counted(keys, "key"), loaded, catalog.keys()));
}

// Lists the faults that a file can have although all of its checksums are right.
absl::StatusOr<std::vector<std::string>> FaultsOfContents(
    FileSystem& files, const std::string& path, const Survey& survey, const IndexCheck& index,
    const Salvage& salvage, Console& console) {
  std::vector<std::string> faults;
  if (!salvage.lost.empty())
    faults.push_back(
        fmt::format("The records of {} make no value", Counted(salvage.lost.size(), "key")));
  if (std::ranges::any_of(survey.metadata, MarksLostMetadata))
    faults.emplace_back("A library of functions was damaged before the last compaction");
  if (salvage.misindexed_keys != 0)
    faults.push_back(
        fmt::format("The index is wrong for {}", Counted(salvage.misindexed_keys, "key")));
  ASSIGN_OR_RETURN(const uint64_t false_slots, index.CountFalseSlots(console));
  if (false_slots != 0)
    faults.push_back(fmt::format("The index has {}", Counted(false_slots, "false slot")));
  if (!faults.empty()) return faults;
  const absl::Status served = CheckAsServed(files, path, salvage.sound_keys, console);
  if (!IsDamage(served)) RETURN_IF_ERROR(served);
  if (!served.ok()) faults.emplace_back(Message(served));
  return faults;
}

absl::Status CopySoundMetadata(const SuspectFile& file, const Survey& survey, SuccessorFile& to) {
  RecordReader reader(file.view(), RecordReader::kScattered);
  for (const auto& [name, history] : survey.metadata) {
    if (history.state != KeyHistory::State::kWhole || name.starts_with(kDamagedPrefix)) continue;
    ASSIGN_OR_RETURN(const StoredRecord entry, reader.Read(history.base));
    RETURN_IF_ERROR(to.AddMetadata(entry));
  }
  return absl::OkStatus();
}

// Quotes a path as one word for a shell.
std::string ShellWord(const std::string& path) {
  const bool plain = std::ranges::all_of(path, [](char letter) {
    return absl::ascii_isalnum(letter) || absl::StrContains("/._-", letter);
  });
  return plain ? path : fmt::format("'{}'", absl::StrReplaceAll(path, {{"'", R"('\'')"}}));
}

}  // namespace

absl::Status CheckFile(const std::string& path, const std::optional<std::string>& repaired_path,
                       Console& console) {
  constexpr size_t kKeysNamedByCheck = 20;
  PosixFileSystem files;
  ASSIGN_OR_RETURN(const SuspectFile file, SuspectFile::Open(files, path));
  std::optional<SuccessorFile> repaired;
  if (repaired_path) RETURN_IF_ERROR(repaired.emplace(files, *repaired_path).CheckNameIsFree());
  ASSIGN_OR_RETURN(const Survey survey, Survey::Of(file, console));
  IndexCheck index(file);
  RETURN_IF_ERROR(index.Read(survey, console));

  if (repaired) RETURN_IF_ERROR(repaired->Begin(survey.map));
  if (repaired) RETURN_IF_ERROR(CopySoundMetadata(file, survey, *repaired));
  const auto keep = [&](const StoredKey& stored) {
    return repaired ? repaired->Add(stored) : absl::OkStatus();
  };
  ASSIGN_OR_RETURN(const Salvage salvage, Salvage::Of(file, survey, index, console, keep));
  std::vector<std::string> faults = FaultsOfBytes(file, survey, index);
  if (faults.empty()) {
    ASSIGN_OR_RETURN(faults, FaultsOfContents(files, path, survey, index, salvage, console));
  }

  ReportCrashTraces(file, survey, index, console);
  const std::string sound_keys = Counted(salvage.sound_keys, "key");
  if (faults.empty()) {
    console.Say("{} is sound: {}, {}.{}", path, Counted(survey.records, "record"), sound_keys,
                repaired ? " There is nothing to repair." : "");
    return absl::OkStatus();
  }
  for (const std::string& fault : faults) console.Say("{}", fault);
  ReportLosses(file, survey, index, salvage, repaired ? SIZE_MAX : kKeysNamedByCheck, console);
  if (!repaired) {
    return absl::DataLossError(fmt::format(
        "{} is damaged. To save {} to a new file, run `spillway-tool check --repair {}`", path,
        sound_keys, ShellWord(path)));
  }
  RETURN_IF_ERROR(repaired->Finish(path));
  console.Say("Saved {} to {}. The original is unchanged. To put the new file in its place:",
              sound_keys, *repaired_path);
  console.Show(fmt::format("  mv -i {0} {1} && mv {2} {0}", ShellWord(path),
                           ShellWord(path + ".damaged"), ShellWord(*repaired_path)));
  return absl::OkStatus();
}

}  // namespace spillway
