#pragma once

#include <cstdint>
#include <filesystem>
#include <map>
#include <memory>
#include <set>
#include <string>
#include <vector>

#include "backends/file/data_file.h"
#include "tool/command_line.h"

namespace spillway {

// Strings by "database:key".
using Strings = std::map<std::string, std::string>;

struct ToolRun {
  ToolExit exit;
  std::string out;
  std::string err;
};

ToolRun Tool(const std::vector<std::string>& arguments, bool on_terminal = false);

// What a server would load.
Strings StringsOf(const std::string& path);

// A real data file of strings in a directory of its own, and what it should hold.
class SampleFile {
 public:
  struct Extent {
    uint64_t offset;
    uint64_t end;
    std::set<std::string> keys;  // with the names that their values get later
  };

  SampleFile();
  SampleFile(const SampleFile&) = delete;
  SampleFile& operator=(const SampleFile&) = delete;
  ~SampleFile() { std::filesystem::remove_all(directory_); }

  // These add to a commit.
  SampleFile& Set(const std::string& key, const std::string& value, int db = 0);
  SampleFile& Append(const std::string& key, const std::string& more);
  SampleFile& Delete(const std::string& key);
  // The target must be absent.
  SampleFile& Rename(const std::string& key, const std::string& target, int db = 0);
  SampleFile& Flush(int db);
  SampleFile& Add(const Record& record);
  Extent Commit();

  void Checkpoint();
  // Lets go of the file as a crash does, so what follows the last sync may be a torn tail.
  void Crash();
  void Close();

  // These two start from the bytes that the file was left with.
  void Overwrite(uint64_t offset, const std::string& bytes) const;
  void CutAt(uint64_t size) const;

  DataFile& file() { return *file_; }
  std::string path() const { return directory_ + "/data.spillway"; }
  std::string repaired_path() const { return path() + ".repaired"; }
  std::set<std::string> Listing() const;
  const std::string& bytes() const { return bytes_; }
  const Strings& strings() const { return strings_; }
  const std::vector<Extent>& commits() const { return commits_; }

 private:
  std::string directory_;
  PackingLimits limits_;
  std::unique_ptr<DataFile> file_;
  KeyspaceMap map_;
  std::vector<ByteBuffer> uncommitted_;
  std::set<std::string> touched_;
  std::vector<Extent> commits_;
  Strings strings_;
  std::string bytes_;
};

}  // namespace spillway
