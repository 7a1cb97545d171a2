#include "scripting/script_cache.h"

#include <openssl/sha.h>

#include <algorithm>
#include <array>
#include <utility>

#include <absl/strings/escaping.h>

#include "base/status.h"
#include "base/text/text.h"

namespace spillway {

std::string Sha1Hex(std::string_view bytes) {
  std::array<unsigned char, SHA_DIGEST_LENGTH> digest{};
  const auto* const data = reinterpret_cast<const unsigned char*>(bytes.data());
  SPILLWAY_CHECK(SHA1(data, bytes.size(), digest.data()) != nullptr);
  return absl::BytesToHexString({reinterpret_cast<const char*>(digest.data()), digest.size()});
}

Script* ScriptCache::Find(std::string_view digest) {
  if (digest.size() != kSha1HexSize) return nullptr;
  std::array<char, kSha1HexSize> lower;
  std::ranges::transform(digest, lower.begin(), [](char c) { return LowerCase(c); });
  const auto found = by_digest_.find(std::string_view(lower.data(), lower.size()));
  return found == by_digest_.end() ? nullptr : found->second;
}

absl::StatusOr<Script*> ScriptCache::FindOrAdd(std::string_view body) {
  if (const auto found = by_body_.find(body); found != by_body_.end()) return found->second;
  ASSIGN_OR_RETURN(const ScriptFlags flags, FlagsOfScript(body));
  Script draft{Sha1Hex(body), std::string(body), flags};
  RETURN_IF_ERROR(Compile(draft));
  ForgetUnloadedIfMany();
  Script& script = scripts_.emplace_back(std::move(draft));
  by_body_.emplace(script.body, &script);
  charge_.Set(charge_.bytes() + BytesOf(script));
  unloaded_bytes_ += BytesOf(script);
  const std::lock_guard lock(mutex_);
  by_digest_.emplace(script.digest, &script);
  return &script;
}

absl::StatusOr<Script*> ScriptCache::Load(std::string_view body) {
  ASSIGN_OR_RETURN(Script* const script, FindOrAdd(body));
  if (!std::exchange(script->loaded, true)) unloaded_bytes_ -= BytesOf(*script);
  return script;
}

size_t ScriptCache::BytesOf(const Script& script) {
  return sizeof script + 2 * sizeof(Index::value_type) + kSha1HexSize + script.body.size();
}

// Evicts the scripts that only EVAL has cached once they take too much memory. A client that makes
// a new script for each call would otherwise crowd out every key.
void ScriptCache::ForgetUnloadedIfMany() {
  constexpr size_t kAlwaysKept = size_t{1} << 20;
  const size_t maxmemory = host_.services.engine.memory().limit();
  const size_t share = maxmemory == 0 ? SIZE_MAX : std::max(maxmemory / 8, kAlwaysKept);
  if (unloaded_bytes_ <= std::min(share, interpreter_->memory_limit())) return;
  const std::lock_guard lock(mutex_);
  scripts_.remove_if([this](const Script& script) {
    if (script.loaded) return false;
    by_digest_.erase(script.digest);
    by_body_.erase(script.body);
    return true;
  });
  charge_.Set(charge_.bytes() - std::exchange(unloaded_bytes_, 0));
}

absl::StatusOr<Interpreter*> ScriptCache::Prepare(Script& script) {
  if (!script.function) RETURN_IF_ERROR(Compile(script));
  script.function.Push();
  return interpreter_.get();
}

absl::Status ScriptCache::Compile(Script& script) {
  constexpr size_t kBytesPerFunction = 512;
  constexpr size_t kBytesPerCharacter = 4;
  if (interpreter_ == nullptr) interpreter_ = host_.NewInterpreter(Interpreter::Purpose::kScripts);
  // Compiled scripts are dropped once they take an eighth of Lua's heap, so that a client that
  // makes a new script for each call does not leave the others without memory.
  if (compiled_bytes_ > interpreter_->memory_limit() / 8) {
    for (Script& other : scripts_) other.function = {};
    compiled_bytes_ = 0;
    interpreter_->Collect();
  }
  const absl::Status compiled = interpreter_->Compile(WithoutShebang(script.body), "@user_script");
  if (!compiled.ok())
    return Error("ERR Error compiling script (new function): {}", Message(compiled));
  script.function = LuaReference(interpreter_->lua(), interpreter_->lua());
  compiled_bytes_ += kBytesPerFunction + kBytesPerCharacter * script.body.size();
  return absl::OkStatus();
}

void ScriptCache::Flush() {
  const std::lock_guard lock(mutex_);
  by_digest_ = Index();
  by_body_ = Index();
  scripts_.clear();
  unloaded_bytes_ = 0;
  interpreter_.reset();
  compiled_bytes_ = 0;
  charge_.Set(0);
}

ScriptFlags ScriptCache::FlagsOf(std::string_view digest) {
  const std::lock_guard lock(mutex_);
  const Script* const script = Find(digest);
  return script == nullptr ? ScriptFlags::Undeclared() : script->flags;
}

}  // namespace spillway
