#include "formats/foreign_file.h"

#include <filesystem>

#include "formats/aof_reader.h"
#include "formats/rdb_reader.h"
#include "formats/scdb_reader.h"

namespace spillway {
namespace {

constexpr std::string_view kManifestExtension = ".manifest";

absl::StatusOr<std::filesystem::path> FindManifestIn(const std::string& directory) {
  std::vector<std::filesystem::path> found;
  std::error_code error;
  for (std::filesystem::directory_iterator entry(directory, error), end; entry != end;
       entry.increment(error)) {
    if (entry->path().extension() == kManifestExtension) found.push_back(entry->path());
  }
  if (error) return Error("it cannot be listed: {}", error.message());
  if (found.size() == 1) return found.front();
  return Error("it holds {} files named *.manifest, and not one", found.size());
}

}  // namespace

absl::Status ReadForeignFile(File& file, bool is_log, const PackingLimits& limits,
                             ImportVisitor& visitor) {
  ASSIGN_OR_RETURN(const uint64_t size, file.Size());
  if (size == 0) return is_log ? absl::OkStatus() : absl::DataLossError("it is empty");
  ByteReader reader(file, size);
  const std::string start(reader.Peek(8));
  RETURN_IF_ERROR(reader.status());
  if (StartsAsScdb(start)) return ReadScdb(file, visitor);
  if (StartsAsRdb(start)) {
    RETURN_IF_ERROR(ReadRdb(reader, limits, visitor));
    // An RDB file that `redis-cli --rdb` wrote to a pipe ends with a marker, which is ignored.
    if (!is_log && !StartsAsCommands(reader.Peek(1))) return reader.status();
  } else if (!StartsAsCommands(start)) {
    if (is_log && visitor.OnCorruptTail(0, size)) return absl::OkStatus();
    return absl::DataLossError("it is not an RDB, append-only or scdb file");
  }
  return ReadCommands(reader, visitor);
}

absl::StatusOr<std::vector<std::string>> ListForeignParts(FileSystem& files,
                                                          const std::string& path) {
  constexpr uint64_t kLargestManifest = uint64_t{16} << 20;
  std::filesystem::path manifest = path;
  if (std::error_code unknown; std::filesystem::is_directory(path, unknown)) {
    ASSIGN_OR_RETURN(manifest, FindManifestIn(path));
  }
  if (manifest.extension() != kManifestExtension) return std::vector{path};

  ASSIGN_OR_RETURN(const std::unique_ptr<File> file, files.Open(manifest, FileSystem::Mode::kRead));
  ASSIGN_OR_RETURN(const uint64_t size, file->Size());
  if (size > kLargestManifest) return absl::DataLossError("it is too large for a manifest");
  std::string text(size, '\0');
  RETURN_IF_ERROR(file->Read(0, text));
  ASSIGN_OR_RETURN(std::vector<std::string> parts, ParseAofManifest(text));
  for (std::string& part : parts) part = manifest.parent_path() / part;
  return parts;
}

}  // namespace spillway
