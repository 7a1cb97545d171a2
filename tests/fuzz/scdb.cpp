// An scdb file. It gives no key twice, and only entries that are there byte for byte.

#include <set>

#include "encoding/rdb_output.h"
#include "harness/system.h"
#include "support/foreign_contents.h"

namespace spillway::fuzz {
namespace {

std::string BigEndian(uint64_t number, int size) {
  ByteBuffer bytes;
  RdbOutput(bytes).BigEndian(number, size);
  return std::string(bytes.view());
}

std::string ScdbEntry(const std::string& key, bool deleted, uint64_t seconds,
                      const std::string& value) {
  return BigEndian(17 + key.size() + value.size(), 4) + BigEndian(key.size(), 4) + key +
         BigEndian(deleted ? 1 : 0, 1) + BigEndian(seconds, 8) + value;
}

// With blocks of two slots, and one spare block.
std::string ScdbFile(const Texts& entries) {
  std::string file =
      "Scdb versn 0.001" + BigEndian(16, 4) + BigEndian(entries.size(), 8) + BigEndian(1, 2);
  file.resize(100);
  const size_t index_end = file.size() + 16 * ((entries.size() + 1) / 2 + 1);
  std::string log;
  for (const std::string& entry : entries) {
    file += BigEndian(index_end + log.size(), 8);
    log += entry;
  }
  file.resize(index_end);
  return file + log;
}

class ScdbTarget final : public Target {
 public:
  void Run(std::string_view input) override {
    if (!input.starts_with("Scdb")) return;
    const ForeignContents contents(directory_.Write("input", input), /*is_log=*/false);
    std::set<std::string> keys;
    for (const auto& [db, key, value] : contents.items) {
      Require(db == 0 && keys.insert(key).second, "a key comes twice");
      const Millis expiry_time = value.expiry_time.value_or(0);
      Require(expiry_time > 0 || !value.expiry_time, "a deadline has wrapped around");
      const bool capped = expiry_time / 1000 == INT64_MAX / 1000;
      Require(capped ||
                  input.find(ScdbEntry(key, false, expiry_time / 1000, value.text)) < input.size(),
              "the file has no such entry");
    }
  }

  Texts Seeds() override {
    Texts seeds = {ScdbFile({ScdbEntry("a", false, 0, "m"), ScdbEntry("b", true, 0, "n"),
                             ScdbEntry("b", false, 0, "o"), ScdbEntry("", false, 1800000000, "")}),
                   ScdbFile({})};
    const ForeignContents first(directory_.Write("input", seeds.front()), /*is_log=*/false);
    Require(first.status.ok() && first.items.size() == 2, "a seed does not load");
    return seeds;
  }

  size_t longest_input() const override { return 1024; }

 private:
  compat::TemporaryDirectory directory_;
};

}  // namespace

std::unique_ptr<Target> MakeScdbTarget() { return std::make_unique<ScdbTarget>(); }

}  // namespace spillway::fuzz
