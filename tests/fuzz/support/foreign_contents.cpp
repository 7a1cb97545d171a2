#include "support/foreign_contents.h"

#include "formats/foreign_file.h"
#include "support/values.h"

namespace spillway::fuzz {

ForeignContents::ForeignContents(const std::string& path, bool is_log) {
  PosixFileSystem files(PosixFileSystem::Reads::kBySystemCall);
  status = ReadForeignFile(*files.Open(path, FileSystem::Mode::kRead).value(), is_log,
                           TightLimits(), *this);
  Require(status.ok() || !Message(status).empty(), "an error has no message");
}

absl::Status ForeignContents::OnKey(int db, std::string_view key, LoadedValue& value) {
  Require(db >= 0, "a key is in database {}", db);
  Require(value.object == nullptr || !value.object->vacant(), "a key holds nothing");
  items.push_back({db, std::string(key), {value.text, std::move(value.object), value.expiry_time}});
  return absl::OkStatus();
}

absl::Status ForeignContents::OnLibrary(std::string_view code) {
  libraries.emplace_back(code);
  return absl::OkStatus();
}

absl::Status ForeignContents::OnCommand(Args words) {
  Require(!words.empty(), "a command has no name");
  commands.emplace_back(words.begin(), words.end());
  return absl::OkStatus();
}

absl::Status ForeignContents::OnProgress(uint64_t done, uint64_t total) {
  Require(done <= total, "progress is {} of {}", done, total);
  return absl::OkStatus();
}

std::string ForeignContents::Summary() const {
  Texts lines = libraries;
  for (const auto& [db, key, value] : items)
    lines.push_back(
        fmt::format("{} {}: {}", db, key, CheckedSummary(value.view(), value.expiry_time)));
  return Join(lines, "\n");
}

}  // namespace spillway::fuzz
