#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "encoding/target_server.h"
#include "engine/memory/use_mark.h"
#include "engine/tiers/cold_store.h"
#include "resp/request_parser.h"

namespace spillway {

// How a key has been used, as RDB files and RESTORE tell it, so that eviction need not learn it
// anew.
struct KeyUsage {
  // Only what the eviction policy looks at.
  static KeyUsage Of(UseMark mark, Millis now, const EngineSettings& settings);
  // Nothing if it holds nothing that the policy looks at.
  std::optional<UseMark> ToMark(Millis now, const EngineSettings& settings) const;

  std::optional<uint64_t> idle_seconds;
  std::optional<uint8_t> frequency;
};

// Gets the contents of another program's file. Any error stops the reading.
class ImportVisitor {
 public:
  virtual ~ImportVisitor() = default;

  // It may take the value's object. The expiry time may have passed.
  virtual absl::Status OnKey(int db, std::string_view key, LoadedValue& value) = 0;
  // Of the key that OnKey gets next. An RDB file calls it for every key.
  virtual void OnUsage(KeyUsage /*usage*/) {}
  virtual absl::Status OnLibrary(std::string_view code) = 0;
  // A note in an RDB file's header, such as "repl-stream-db".
  virtual void OnField(std::string_view /*name*/, std::string_view /*value*/) {}
  // At the end of a sound RDB file: the server that its data came from, if it says.
  virtual void OnOrigin(std::optional<TargetServer> /*origin*/) {}
  // Names something in the file that is not loaded and that no key needs, once for each kind.
  virtual void OnSkipped(std::string_view /*what*/) {}
  virtual absl::Status OnCommand(Args words) = 0;
  // An append-only file ends inside a command or a transaction, which starts at `offset`. Returns
  // whether the commands before that may stand for the file.
  virtual bool OnCutTail(uint64_t /*offset*/, uint64_t /*size*/) { return false; }
  // Called often, with the share of the file that has been read.
  virtual absl::Status OnProgress(uint64_t /*done*/, uint64_t /*total*/) {
    return absl::OkStatus();
  }
};

}  // namespace spillway
