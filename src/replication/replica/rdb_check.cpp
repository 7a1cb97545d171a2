#include "replication/replica/rdb_check.h"

#include <algorithm>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include <absl/container/flat_hash_set.h>

#include "base/memory/user_data.h"
#include "base/text/hash.h"
#include "base/text/text.h"
#include "formats/foreign_file.h"
#include "scripting/scripting.h"

namespace spillway {
namespace {

uint64_t HashOfRdbKey(int db, std::string_view name) {
  return KeyedHash(name) + static_cast<uint64_t>(db);
}

// The base of both passes over an RDB file.
class RdbPass : public ImportVisitor {
 public:
  explicit RdbPass(absl::FunctionRef<absl::Status()> go_on) : go_on_(go_on) {}

  absl::Status OnLibrary(std::string_view) override { return absl::OkStatus(); }
  absl::Status OnCommand(Args) override { return Error("it holds commands"); }
  absl::Status OnProgress(uint64_t done, uint64_t) override {
    constexpr uint64_t kBytesBetweenCalls = uint64_t{128} << 10;
    if (done < next_call_) return absl::OkStatus();
    next_call_ = done + kBytesBetweenCalls;
    return go_on_();
  }

 private:
  absl::FunctionRef<absl::Status()> go_on_;
  uint64_t next_call_ = 0;
};

// The first pass, which checks every value, measures the data and collects the keys' hashes.
class RdbSurvey final : public RdbPass {
 public:
  RdbSurvey(int databases, bool measure, absl::FunctionRef<absl::Status()> go_on)
      : RdbPass(go_on), databases_(databases), measure_(measure) {}

  absl::Status OnKey(int db, std::string_view name, LoadedValue& value) override {
    if (db >= databases_) {
      return Error("it has keys in database {}, but `databases` is {}: raise it", db, databases_);
    }
    hashes_.push_back(HashOfRdbKey(db, name));
    scratch_.Clear();
    if (measure_) bytes_ += kBytesPerKey + name.size() + value.view().ToBytes(scratch_).size();
    return absl::OkStatus();
  }

  absl::Status OnLibrary(std::string_view code) override {
    libraries_.emplace_back(code);
    bytes_ += kBytesPerKey + 2 * code.size();  // its name is a part of it
    return absl::OkStatus();
  }

  uint64_t bytes() const { return bytes_; }
  const std::vector<std::string>& libraries() const { return libraries_; }

  absl::flat_hash_set<uint64_t> TakeRepeatedHashes() {
    std::vector<uint64_t> hashes = std::move(hashes_);
    std::ranges::sort(hashes);
    absl::flat_hash_set<uint64_t> repeated;
    for (size_t i = 1; i < hashes.size(); ++i) {
      if (hashes[i] == hashes[i - 1]) repeated.insert(hashes[i]);
    }
    return repeated;
  }

 private:
  // A record's header, and the key's share of each index that the file has as it grows.
  static constexpr uint64_t kBytesPerKey = 72;

  int databases_;
  bool measure_;
  std::vector<uint64_t> hashes_;
  std::vector<std::string> libraries_;
  ByteBuffer scratch_;
  uint64_t bytes_ = uint64_t{512} << 10;  // a load asks for room ahead of its writes
};

// The second pass, which tells a duplicate key from two keys with the same hash.
class DuplicateSearch final : public RdbPass {
 public:
  DuplicateSearch(absl::flat_hash_set<uint64_t> hashes, absl::FunctionRef<absl::Status()> go_on)
      : RdbPass(go_on), hashes_(std::move(hashes)) {}

  absl::Status OnKey(int db, std::string_view name, LoadedValue&) override {
    if (!hashes_.contains(HashOfRdbKey(db, name)) || seen_.emplace(db, name).second)
      return absl::OkStatus();
    return Error("it has the key {} twice", ShownUserData(name));
  }

 private:
  absl::flat_hash_set<uint64_t> hashes_;
  std::set<std::pair<int, std::string>> seen_;
};

}  // namespace

absl::StatusOr<uint64_t> TryLoadingRdb(File& file, Services& services, Logger& logger, bool measure,
                                       absl::FunctionRef<absl::Status()> go_on) {
  const PackingLimits& limits = services.engine.settings().packing;
  RdbSurvey survey(services.engine.databases(), measure, go_on);
  RETURN_IF_ERROR(ReadForeignFile(file, /*is_log=*/false, limits, survey));
  if (absl::flat_hash_set<uint64_t> repeated = survey.TakeRepeatedHashes(); !repeated.empty()) {
    DuplicateSearch search(std::move(repeated), go_on);
    RETURN_IF_ERROR(ReadForeignFile(file, /*is_log=*/false, limits, search));
  }
  const absl::Status loaded = CheckLibraries(services, logger, survey.libraries());
  if (!loaded.ok()) return Error("a library of functions does not load: {}", Message(loaded));
  return survey.bytes();
}

}  // namespace spillway
