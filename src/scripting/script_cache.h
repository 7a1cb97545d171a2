#pragma once

#include <cstddef>
#include <list>
#include <memory>
#include <mutex>
#include <string>
#include <string_view>

#include "base/text/hash.h"
#include "scripting/script_flags.h"
#include "scripting/script_host.h"

namespace spillway {

inline constexpr size_t kSha1HexSize = 40;

// Returns the SHA-1 digest as lower-case hex digits.
std::string Sha1Hex(std::string_view bytes);

// A script that EVAL or SCRIPT LOAD has cached, and its compiled function.
struct Script {
  std::string digest;
  std::string body;
  ScriptFlags flags;
  LuaReference function;  // dropped when Lua's heap is short of room
  bool loaded = false;    // set by SCRIPT LOAD, after which the script is never evicted
};

// The scripts of EVAL and SCRIPT LOAD, and their interpreter. The caller must hold every shard.
class ScriptCache {
 public:
  explicit ScriptCache(ScriptHost& host) : host_(host), charge_(host.services.engine.memory()) {}

  // Finds a script by its digest, ignoring case. Returns null if there is none.
  Script* Find(std::string_view digest);
  absl::StatusOr<Script*> FindOrAdd(std::string_view body);
  absl::StatusOr<Script*> Load(std::string_view body);
  // Pushes the script's function, compiling it again if it was dropped.
  absl::StatusOr<Interpreter*> Prepare(Script& script);
  void Flush();

  // FlagsOf may be called without holding any shard.
  ScriptFlags FlagsOf(std::string_view digest);

  size_t size() const { return scripts_.size(); }
  size_t source_bytes() const { return charge_.bytes(); }
  size_t lua_bytes() const { return interpreter_ == nullptr ? 0 : interpreter_->bytes(); }

 private:
  using Index = absl::flat_hash_map<std::string_view, Script*, KeyedHasher>;

  static size_t BytesOf(const Script& script);
  absl::Status Compile(Script& script);
  void ForgetUnloadedIfMany();

  ScriptHost& host_;
  std::unique_ptr<Interpreter> interpreter_;  // made at the first use
  size_t compiled_bytes_ = 0;                 // an estimate
  std::list<Script> scripts_;
  size_t unloaded_bytes_ = 0;  // of the scripts that only EVAL has cached
  Index by_body_;              // saves EVAL from computing the digest
  Index by_digest_;
  std::mutex mutex_;  // for changing by_digest_, and for reading it without the shards
  MemoryCharge charge_;
};

}  // namespace spillway
