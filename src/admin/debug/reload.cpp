#include "admin/debug/reload.h"

#include <array>
#include <map>
#include <memory>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "base/text/text.h"
#include "encoding/payload.h"
#include "formats/foreign_file.h"

namespace spillway {
namespace {

// All that an RDB file holds, read and checked before any of it is stored.
class RdbContents final : public ImportVisitor {
 public:
  RdbContents(ServerCall& call, ExistingData existing) : call_(call), existing_(existing) {}

  std::map<std::pair<int, std::string>, LoadedValue> values;
  std::vector<std::string> libraries;
  size_t bytes = 0;

 private:
  absl::Status OnKey(int db, std::string_view name, LoadedValue& value) override {
    if (db >= call_.database_count()) return Error("it has keys in database {}", db);
    if (value.expiry_time && call_.HasPassed(*value.expiry_time)) return absl::OkStatus();
    bytes += name.size() + value.text.size() + (value.object ? value.object->bytes() : 0);
    if (const size_t limit = call_.engine().memory().limit(); limit != 0 && bytes > limit)
      return Error("it is larger than maxmemory. Load it with spillway-tool import");
    if (existing_ != ExistingData::kFlushed) {
      Database database = call_.Numbered(db);
      RETURN_IF_ERROR(database.EnsureLoaded(name));
      if (existing_ == ExistingData::kKept && database.Exists(name))
        return Error("the key {} exists. MERGE would replace it", Quoted(name));
    }
    values.insert_or_assign({db, std::string(name)}, std::move(value));
    return absl::OkStatus();
  }

  absl::Status OnLibrary(std::string_view code) override {
    libraries.emplace_back(code);
    return absl::OkStatus();
  }

  absl::Status OnCommand(Args /*words*/) override { return Error("it is an append-only file"); }

  ServerCall& call_;
  ExistingData existing_;
};

absl::Status RestoreLibraries(DispatcherCall& call, const std::vector<std::string>& libraries,
                              ExistingData existing) {
  constexpr auto kPolicies = std::to_array<std::string_view>({"flush", "append", "replace"});
  const std::vector<std::string_view> codes(libraries.begin(), libraries.end());
  const ByteBuffer payload = EncodeLibraryPayload(codes);
  const auto words = std::to_array<std::string_view>(
      {"function", "restore", payload.view(), kPolicies.at(static_cast<size_t>(existing))});
  const Request request = {
      .args = words, .command = call.dispatcher().services().commands.ResolveDespiteRenames(words)};
  ByteBuffer unsent_reply;
  DispatcherCall restore(call.dispatcher(), call.session(), request, unsent_reply,
                         Call::Mode::kNested);
  return request.command->handler(restore);
}

absl::Status LoadRdbInPlace(DispatcherCall& call, FileSystem& files, const std::string& path,
                            ExistingData existing) {
  ASSIGN_OR_RETURN(const std::unique_ptr<File> file, files.Open(path, FileSystem::Mode::kRead));
  RdbContents contents(call, existing);
  RETURN_IF_ERROR(ReadForeignFile(*file, /*is_log=*/false, call.packing_limits(), contents));
  absl::Status room;
  call.engine().log().ForEachSink(
      [&](ChangeSink& sink) { room.Update(sink.AdmitWrite(contents.bytes)); });
  RETURN_IF_ERROR(room);
  // Libraries go first, since they are the last thing that can fail.
  RETURN_IF_ERROR(RestoreLibraries(call, contents.libraries, existing));
  for (int db = 0; existing == ExistingData::kFlushed && db < call.database_count(); ++db)
    call.Numbered(db).Flush(/*in_background=*/true);
  for (auto& [place, value] : contents.values)
    call.Numbered(place.first).Put(Key(place.second), value, kUnnamedEvent);
  call.session().unflushed = true;
  return absl::OkStatus();
}

}  // namespace

absl::Status ReloadRdbFile(DispatcherCall& call, Persistence& persistence, ExistingData existing) {
  // DEBUG is not admitted as a write.
  Services& services = call.dispatcher().services();
  RETURN_IF_ERROR(services.replication_state.Check(kWrite));
  if (services.pause.on())
    return Error("ERR The RDB file cannot be loaded while writes are paused");
  const std::string& path = persistence.paths().redis.rdb;
  if (path.empty()) return Error("ERR There is no file to load");
  const absl::Status loaded = LoadRdbInPlace(call, persistence.files(), path, existing);
  if (!loaded.ok()) return Error("ERR Could not load {}: {}", path, Message(loaded));
  return call.reply().Ok();
}

}  // namespace spillway
