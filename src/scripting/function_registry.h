#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <mutex>
#include <span>
#include <string>
#include <string_view>

#include "base/text/hash.h"
#include "engine/transaction.h"
#include "scripting/function_library.h"
#include "scripting/script_host.h"

namespace spillway {

// The libraries of functions, and their interpreter. Each library's code is an entry of the
// engine's metadata, and so is committed and persisted as keys are. The caller must hold every
// shard.
class FunctionRegistry {
 public:
  using Libraries = std::map<std::string, Library, std::less<>>;
  // What happens to the existing libraries when others are added.
  enum class Policy : uint8_t { kAppend, kReplace, kFlush };

  explicit FunctionRegistry(ScriptHost& host) : host_(host) {}

  // Loads the libraries in the engine's metadata that are not loaded yet.
  void LoadStored();

  const Libraries& libraries() const { return libraries_; }
  // Finds a function by name, ignoring case. Returns null if there is none.
  const LibraryFunction* Find(std::string_view name);
  Interpreter& interpreter();

  // Adds all the libraries, or none if one fails.
  absl::Status Add(Transaction& transaction, std::span<const std::string> codes, Policy policy);
  // Checks that Add would accept these libraries in place of all the present ones.
  absl::Status Check(std::span<const std::string> codes) {
    return Load(codes, Policy::kFlush).status();
  }
  // Deletes a library, and returns whether it existed.
  bool Delete(Transaction& transaction, std::string_view name);

  // FlagsOf may be called without holding any shard.
  ScriptFlags FlagsOf(std::string_view name);

  size_t function_count() const { return by_name_.size(); }
  size_t lua_bytes() const { return interpreter_ == nullptr ? 0 : interpreter_->bytes(); }

 private:
  absl::StatusOr<Libraries> Load(std::span<const std::string> codes, Policy policy);
  absl::Status CheckNoClash(const Libraries& added, Policy policy) const;
  void Install(Library library);
  void Uninstall(std::string_view name);

  ScriptHost& host_;
  std::unique_ptr<Interpreter> interpreter_;  // made at the first use
  Libraries libraries_;
  StringMap<const LibraryFunction*> by_name_;  // keyed by the lower-case name
  std::mutex mutex_;  // for changing by_name_, and for reading it without the shards
};

}  // namespace spillway
