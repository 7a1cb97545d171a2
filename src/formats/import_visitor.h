#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "encoding/target_server.h"
#include "engine/memory/use_mark.h"
#include "engine/tiers/cold_store.h"
#include "resp/request_parser.h"

namespace spillway {

// A key's LRU or LFU data, as RDB files and RESTORE carry it.
struct KeyUsage {
  // Keeps only the field that the eviction policy uses.
  static KeyUsage Of(UseMark mark, Millis now, const EngineSettings& settings);
  // Returns nullopt if the field that the eviction policy uses is absent.
  std::optional<UseMark> ToMark(Millis now, const EngineSettings& settings) const;

  std::optional<uint64_t> idle_seconds;
  std::optional<uint8_t> frequency;
};

// Receives the contents of another program's file. An error from any method stops the reading.
class ImportVisitor {
 public:
  virtual ~ImportVisitor() = default;

  // The visitor may move the value's object away. The key may already have expired.
  virtual absl::Status OnKey(int db, std::string_view key, LoadedValue& value) = 0;
  // Gives the LRU or LFU data of the key that OnKey gets next. It is called for every key of an RDB
  // file.
  virtual void OnUsage(KeyUsage /*usage*/) {}
  virtual absl::Status OnLibrary(std::string_view code) = 0;
  // Gives an auxiliary field of an RDB file, such as "repl-stream-db".
  virtual void OnField(std::string_view /*name*/, std::string_view /*value*/) {}
  // Called at the end of an intact RDB file, with the server that its data came from if the file
  // says.
  virtual void OnOrigin(std::optional<TargetServer> /*origin*/) {}
  // Names something in the file that is not loaded and that no key needs, once for each kind.
  virtual void OnSkipped(std::string_view /*what*/) {}
  virtual absl::Status OnCommand(Args words) = 0;
  // An append-only file ends inside a command or a transaction, which starts at `offset`. Returns
  // whether the commands before that may stand for the file.
  virtual bool OnCutTail(uint64_t /*offset*/, uint64_t /*size*/) { return false; }
  // The same for a file that is damaged in the command or transaction that starts at `offset`.
  virtual bool OnCorruptTail(uint64_t /*offset*/, uint64_t /*size*/) { return false; }
  // An RDB file does not match its checksum. Returns whether it is loaded all the same.
  virtual bool OnWrongChecksum() { return false; }
  // Called often, with the share of the file that has been read.
  virtual absl::Status OnProgress(uint64_t /*done*/, uint64_t /*total*/) {
    return absl::OkStatus();
  }
};

}  // namespace spillway
