#pragma once

#include <string>
#include <vector>

#include "formats/import_visitor.h"
#include "support/target.h"

namespace spillway::fuzz {

// All that the product's reader finds in another program's file, up to its end or the first fault.
struct ForeignContents final : ImportVisitor {
  struct Item {
    int db;
    std::string key;
    LoadedValue value;
  };

  ForeignContents(const std::string& path, bool is_log);

  absl::Status OnKey(int db, std::string_view key, LoadedValue& value) override;
  absl::Status OnLibrary(std::string_view code) override;
  absl::Status OnCommand(Args words) override;
  absl::Status OnProgress(uint64_t done, uint64_t total) override;

  // Of the keys and libraries. It checks each value.
  std::string Summary() const;

  std::vector<Item> items;
  Texts libraries;
  std::vector<Texts> commands;
  absl::Status status;
};

}  // namespace spillway::fuzz
