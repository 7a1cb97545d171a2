// Importing the files of the scdb store.

#include <optional>
#include <string>
#include <vector>

#include "fixtures/rdb_files.h"
#include "fixtures/scdb_file.h"

namespace spillway::compat {
namespace {

using ScdbEntries = std::vector<scdb::Entry>;

constexpr uint64_t kIn2020 = 1'577'836'800;
constexpr uint64_t kIn2200 = 7'258'118'400;  // needs more than 32 bits

// Checks that the server holds `live` and nothing else, and leaves the file as it is.
void CheckScdbImport(const std::string& file, const ScdbEntries& live) {
  Imported imported(file, "dump.scdb", Lasting());
  for (const scdb::Entry& entry : live) {
    CAPTURE(entry.key);
    CHECK((imported.client.Call({"GET", entry.key}).text == entry.value));
    CHECK(imported.client.Call({"EXPIRETIME", entry.key}).integer() ==
          (entry.expires_at == 0 ? -1 : static_cast<int64_t>(entry.expires_at)));
  }
  CHECK(imported.client("DBSIZE").integer() == std::ssize(live));
  CHECK((ReadFile(imported.source) == file));
}

TEST_CASE("An scdb file's keys are imported byte for byte, with their TTLs", "[files][scdb]") {
  const ScdbEntries entries = {
      {0, "plain", "value"},
      {7, std::string("\0\xff\r\n", 4), std::string("\xc3\0\x28", 3)},
      {3, "", "of the empty key"},
      {4, "empty value", ""},
      {512, std::string(256, 'k'), std::string(100'000, 'v')},
      {1023, "in the last slot", "expires", kIn2200},
  };
  CheckScdbImport(scdb::File(entries), entries);
  CheckScdbImport(scdb::File({}), {});
}

TEST_CASE("Replaced, deleted and expired scdb entries are not imported", "[files][scdb]") {
  const ScdbEntries dead = {
      {std::nullopt, "overwritten", "old", kIn2200},
      {std::nullopt, "cleared", "in no slot"},
      {std::nullopt, "set again", "old", 0, /*deleted=*/true},
      {10, "deleted", "gone", 0, /*deleted=*/true},
      {11, "expired", "gone", kIn2020},
      // Of two entries for a key, the one in the earlier slot decides.
      {600, "indexed twice", "stale"},
      {601, "deleted in front", "stale"},
      {12, "deleted in front", "gone", 0, /*deleted=*/true},
      {602, "expired in front", "stale"},
      {13, "expired in front", "gone", kIn2020},
  };
  const ScdbEntries live = {
      {1, "overwritten", "new"}, {2, "set again", "new"}, {3, "indexed twice", "new"}};
  ScdbEntries all = dead;
  all.insert(all.end(), live.begin(), live.end());
  CheckScdbImport(scdb::File(all), live);
}

TEST_CASE("Every block of an scdb index is read, past empty slots", "[files][scdb]") {
  // 100 bytes hold 12 slots, so 1,000 keys take 84 blocks. With the spare ones that is 1,044 slots.
  constexpr scdb::Geometry kGeometry{.block_bytes = 100, .max_keys = 1000, .spare_blocks = 3};
  ScdbEntries entries;
  for (int slot = 1043; slot >= 0; slot -= 7)
    entries.push_back({slot, "key" + std::to_string(slot), "value" + std::to_string(slot)});
  CheckScdbImport(scdb::File(entries, kGeometry), entries);
}

TEST_CASE("An scdb file that is cut short, damaged or too new stops the start", "[files][scdb]") {
  const scdb::Entry entry{0, "key", "value"};
  const std::string file = scdb::File({entry});
  for (const size_t size : {size_t{10}, size_t{99}, size_t{2000}, file.size() - 1})
    CheckImportFails("dump.scdb", file.substr(0, size), Catch::Contains("cut short"));

  std::string damaged = file;
  damaged[file.size() - entry.value.size() - 9] = 2;  // the flag for a deleted key
  CheckImportFails("dump.scdb", damaged, Catch::Contains("is damaged"));

  std::string newer = file;
  newer[15] = '2';
  CheckImportFails("dump.scdb", newer, Catch::Contains("0.002\", is unknown"));
}

}  // namespace
}  // namespace spillway::compat
