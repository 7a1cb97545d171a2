#include "base/text/text.h"
#include "engine/engine.h"
#include "extensions/extension.h"
#include "persistence/importer.h"
#include "persistence/persistence.h"
#include "scripting/scripting.h"
#include "tool/actions.h"

namespace spillway {

absl::Status ImportFile(const std::string& source, const std::string& path, Console& console) {
  constexpr size_t kMemoryForValues = size_t{1} << 30;
  Logger logger;
  logger.set_level(LogLevel::kNothing);
  const SystemClock clock;
  Engine engine({.databases = EngineLayout::kMostDatabases}, clock);
  engine.memory().SetLimit(kMemoryForValues);
  Services services(engine, AddCommandsAndExtensions);
  services.settings.busy_reply_threshold = 0;
  AddScripting(services, logger);
  Persistence persistence(engine, logger);
  persistence.settings().appendonly = true;
  persistence.file_settings().appendfsync = SyncPolicy::kNever;

  FileSystem& files = persistence.files();
  if (!files.Exists(source)) return Error("{} does not exist", source);
  if (files.Exists(path))
    return Error("{} exists already: move it away, or name another file", path);
  const auto show_progress = [&](double share) {
    console.Progress("Importing", share);
    return absl::OkStatus();
  };
  const auto import = [&](const std::string& found) {
    return ImportAtStart(services, files, found, show_progress,
                         [&](std::string_view warning) { console.Say("{}", warning); });
  };
  RETURN_IF_ERROR(
      persistence.Start({.data_file = path, .importable = {source}}, SpillTarget::kFile, import));
  ASSIGN_OR_RETURN(const Catalog catalog, persistence.backend().file()->ReadCatalog());
  RETURN_IF_ERROR(persistence.Stop());
  console.Say("Imported {} from {} into {}", Counted(catalog.keys(), "key"), source, path);
  return absl::OkStatus();
}

}  // namespace spillway
