// Files of the scdb store. The samples lie outside the project, each beside its expected contents.

#include <filesystem>
#include <optional>
#include <sstream>

#include <absl/strings/escaping.h>

#include "fixtures/rdb_files.h"
#include "harness/project.h"

namespace spillway::compat {
namespace {

std::optional<std::filesystem::path> ScdbSamples() {
  std::string folder = EnvironmentOr("SPILLWAY_SHARED", ProjectPath("../shared")) + "/scdb-samples";
  if (std::filesystem::is_directory(folder)) return folder;
  WARN("Skipped, since there is no " << folder);
  return std::nullopt;
}

// A member of a JSON object on one line, which is a string of hex digits or a number.
std::string SampleMember(const std::string& line, const std::string& name) {
  const size_t start = line.find_first_not_of(": ", line.find(':', line.find(name)));
  const size_t first = line[start] == '"' ? start + 1 : start;
  return line.substr(first, line.find_first_of("\",}", first) - first);
}

std::string SampleBytes(const std::string& line, const std::string& name) {
  return absl::HexStringToBytes(SampleMember(line, name));
}

TEST_CASE("Every scdb sample is imported with its live keys", "[files][scdb]") {
  const std::optional<std::filesystem::path> folder = ScdbSamples();
  if (!folder) return;
  int samples = 0;
  for (std::filesystem::path path : std::filesystem::directory_iterator(*folder)) {
    if (path.extension() != ".scdb") continue;
    CAPTURE(path);
    ++samples;
    const std::string contents = ReadFile(path);
    Imported imported(contents, "dump.scdb", Lasting());
    std::istringstream expected(ReadFile(path.replace_extension(".expected.jsonl")));
    int keys = 0;
    for (std::string line; std::getline(expected, line); ++keys) {
      const std::string key = SampleBytes(line, "key_hex");
      const int64_t expiry_time = std::stoll(SampleMember(line, "expires_at"));
      CAPTURE(key);
      CHECK((imported.client.Call({"GET", key}).text == SampleBytes(line, "value_hex")));
      CHECK(imported.client.Call({"EXPIRETIME", key}).integer() ==
            (expiry_time == 0 ? -1 : expiry_time));
    }
    CHECK(imported.client("DBSIZE").integer() == keys);
    CHECK((ReadFile(imported.source) == contents));
  }
  CHECK(samples >= 12);
}

TEST_CASE("An scdb file that is cut short or too new stops the start", "[files][scdb]") {
  const std::optional<std::filesystem::path> folder = ScdbSamples();
  if (!folder) return;
  std::string contents = ReadFile(*folder / "collisions.scdb");
  for (const size_t size : {size_t{10}, size_t{99}, size_t{2000}, contents.size() - 1})
    CheckImportFails("dump.scdb", contents.substr(0, size), Catch::Contains("cut short"));
  contents[15] = '2';
  CheckImportFails("dump.scdb", contents, Catch::Contains("0.002\", is unknown"));
}

}  // namespace
}  // namespace spillway::compat
