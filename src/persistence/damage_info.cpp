#include "persistence/damage_info.h"

#include <string>

#include "engine/damaged_key.h"
#include "engine/database.h"
#include "engine/metadata.h"

namespace spillway {

void ReportDamage(Transaction& transaction, InfoFields& fields) {
  constexpr size_t kMostNamed = 20;
  size_t keys = 0;
  size_t libraries = 0;
  // Set here as well, so that the counts come before the names.
  fields.Set("damaged_keys", keys);
  fields.Set("damaged_libraries", libraries);
  for (int db = 0; db < transaction.engine().databases(); ++db) {
    Database(transaction, db).ForEachDamagedKey([&](std::string_view name, const KeyInfo&) {
      if (keys < kMostNamed) {
        fields.Set(fmt::format("damaged_key{}", keys),
                   fmt::format("db={},name={}", db, PrintableName(name)));
      }
      ++keys;
    });
  }
  const std::string prefix = fmt::format("{}{}", kDamagedPrefix, kLibraryPrefix);
  for (const auto& [name, value] : transaction.engine().metadata()) {
    if (!name.starts_with(prefix)) continue;
    if (libraries < kMostNamed) {
      fields.Set(fmt::format("damaged_library{}", libraries),
                 PrintableName(name.substr(prefix.size())));
    }
    ++libraries;
  }
  fields.Set("damaged_keys", keys);
  fields.Set("damaged_libraries", libraries);
}

}  // namespace spillway
