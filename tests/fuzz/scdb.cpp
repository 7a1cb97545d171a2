// An scdb file. It gives no key twice, and only entries that are there byte for byte.

#include <set>
#include <vector>

#include "encoding/rdb_output.h"
#include "fixtures/scdb_file.h"
#include "harness/system.h"
#include "support/foreign_contents.h"

namespace spillway::fuzz {
namespace {

namespace scdb = compat::scdb;

class ScdbTarget final : public Target {
 public:
  void Run(std::string_view input) override {
    if (!input.starts_with("Scdb")) return;
    const ForeignContents contents(directory_.Write("input", input), /*is_log=*/false);
    std::set<std::string> keys;
    for (const auto& [db, key, value] : contents.items) {
      Require(db == 0 && keys.insert(key).second, "a key comes twice");
      const Millis expiry_time = value.expiry_time.value_or(0);
      Require(expiry_time > 0 || !value.expiry_time, "an expiry time has wrapped around");
      const bool capped = expiry_time / 1000 == INT64_MAX / 1000;
      const scdb::Entry entry{0, key, value.text, static_cast<uint64_t>(expiry_time / 1000)};
      Require(capped || input.find(entry.Bytes()) < input.size(), "the file has no such entry");
    }
  }

  Texts Seeds() override {
    constexpr scdb::Geometry kSmall{.block_bytes = 16, .max_keys = 4, .spare_blocks = 1};
    const std::vector<scdb::Entry> entries = {
        {0, "a", "m"}, {1, "b", "n", 0, /*deleted=*/true}, {2, "b", "o"}, {3, "", "", 1800000000}};
    Texts seeds = {scdb::File(entries, kSmall), scdb::File({}, kSmall)};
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
