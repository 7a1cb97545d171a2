#pragma once

#include <string_view>

#include "engine/cold_store.h"
#include "resp/request_parser.h"

namespace spillway {

// Gets the contents of another program's file. Any error stops the reading.
class ImportVisitor {
 public:
  virtual ~ImportVisitor() = default;

  // It may take the value's object. The deadline may have passed.
  virtual absl::Status OnKey(int db, std::string_view key, LoadedValue& value) = 0;
  virtual absl::Status OnLibrary(std::string_view code) = 0;
  // A note in an RDB file's header, such as "repl-stream-db".
  virtual void OnField(std::string_view /*name*/, std::string_view /*value*/) {}
  virtual absl::Status OnCommand(Args words) = 0;
  // Called often, with the share of the file that has been read.
  virtual absl::Status OnProgress(uint64_t /*done*/, uint64_t /*total*/) {
    return absl::OkStatus();
  }
};

}  // namespace spillway
