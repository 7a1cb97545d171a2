// A data file, mostly with right checksums. It is checked, repaired, and opened as a server does.
// One that the check passes must load, and keep its contents through a compaction.

#include <filesystem>
#include <sstream>

#include "backends/file/file_backend.h"
#include "engine/database_upkeep.h"
#include "harness/system.h"
#include "support/file_mutator.h"
#include "support/samples.h"
#include "support/values.h"
#include "tool/actions.h"
#include "types/long_string.h"

namespace spillway::fuzz {
namespace {

// A short record may rightly stand for a string of gigabytes, as after SETRANGE.
bool MakesHugeString(std::string_view file) {
  for (const std::string_view bytes : RecordsIn(file)) {
    const std::optional<Record> record = DecodeRecord(bytes);
    if (!record || record->kind != RecordKind::kEdit || record->type != Type::kString) continue;
    for (JournalReader operations(record->payload); !operations.done();) {
      operations.NextOperation<StringOperation>();
      uint64_t offset = 0;
      std::string_view data;
      if (!operations.Read(offset, data).ok()) break;
      if (offset > 1 << 20) return true;
    }
  }
  return false;
}

// An engine on the file, which loads all of it at once.
struct ServedFile {
  absl::StatusOr<std::string> Load(const std::string& path) {
    RETURN_IF_ERROR(backend.Open(path));
    backend.StopLoading();
    {
      const TransactionScope scope(transaction, engine.all_shards());
      RETURN_IF_ERROR(FinishWarmUp(transaction, *backend.file()));
      bool damaged = false;
      for (int db = 0; db < engine.databases(); ++db) {
        DatabaseUpkeep(transaction, db).ForEachDamagedKey([&](std::string_view, const KeyInfo&) {
          damaged = true;
        });
      }
      if (damaged) return absl::DataLossError("a key is damaged");
    }
    return CheckedContents(transaction, CheckCopies);
  }

  QuietLogger logger;
  StillClock clock;
  Engine engine{{}, clock};
  PosixFileSystem files;
  FileSettings settings;
  FileBackend backend{engine, files, settings, logger};
  Transaction transaction{engine};
};

class DataFileTarget final : public Target {
 public:
  void Run(std::string_view input) override {
    if (MakesHugeString(input)) return;
    const std::string path = directory_.Write("data", input);
    const std::string repaired = directory_.PathOf("repaired");
    std::ostringstream report;
    Console console(report, report, /*err_is_terminal=*/false);
    InspectFile(path, console).IgnoreError();
    const bool checked = CheckFile(path, repaired, console).ok();
    const bool sound = checked && !std::filesystem::exists(repaired);
    if (checked && !sound)
      RequireOk(CheckFile(repaired, {}, console), "a repaired file is damaged");
    std::filesystem::remove(repaired);
    Require(compat::ReadFile(path) == input, "a check has changed the file");

    const absl::StatusOr<std::string> contents = ServedFile().Load(path);
    if (!sound || Message(contents.status()).ends_with("raise it")) {  // more `databases`
      CompactFile(path, console).IgnoreError();
      return;
    }
    RequireOk(contents.status(), "a sound file does not load");
    RequireOk(CheckFile(path, {}, console), "a sound file is damaged once it has been served");
    RequireOk(CompactFile(path, console), "a sound file cannot be compacted");
    const absl::StatusOr<std::string> compacted = ServedFile().Load(path);
    RequireOk(compacted.status(), "a compacted file does not load");
    RequireSame(*compacted, *contents, "a compaction changes the contents");
  }

  // With only a tail, with an index, and with links, folds, renames and a tail behind those.
  Texts Seeds() override {
    const std::string path = directory_.PathOf("seed");
    Instance instance;
    PosixFileSystem files;
    const FileSettings settings;
    FileBackend backend(instance.engine, files, settings, instance.logger);
    {
      const TransactionScope scope(instance.dispatcher.transaction(), instance.engine.all_shards());
      RequireOk(backend.Create(instance.dispatcher.transaction(), path, false), "a new file");
    }
    backend.housekeeper().Stop();
    Client client(instance);
    Texts seeds;
    const auto step = [&](std::string_view lines, bool checkpoint) {
      RunLines(client, lines);
      RequireOk(backend.Sync(), "a sync");
      if (checkpoint) RequireOk(backend.file()->WriteCheckpoint(), "a checkpoint");
      seeds.push_back(compat::ReadFile(path).substr(0, backend.file()->log().end()));
    };
    step("mset s 1 t 2\nrpush l m n\nappend s 2\nexpire l 9\ndel t\nswapdb 0 1\nset s 3", false);
    step("swapdb 0 1\nrpush l o\nsadd e m", true);
    step(fmt::format("lpop l\nappend s {}\nselect 1\nflushdb\nselect 0", std::string(300, 'm')),
         true);
    step("rpush l p\npersist l\ndel e\nset s 4", false);
    step("rename l r\nrpush r q\nrename s l\nmove l 2", true);
    step("rename r l\nset t 1\nrename t s\nrename s t\nmove t 2", false);
    FillWithSamples(instance);
    step("lpop l", true);
    return seeds;
  }

  std::string Mutate(std::string input, Random& random) override {
    return MutateDataFile(std::move(input), random);
  }

  size_t longest_input() const override { return size_t{20} << 10; }

 private:
  compat::TemporaryDirectory directory_;
};

}  // namespace

std::unique_ptr<Target> MakeDataFileTarget() { return std::make_unique<DataFileTarget>(); }

}  // namespace spillway::fuzz
