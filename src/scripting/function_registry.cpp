#include "scripting/function_registry.h"

#include <optional>
#include <utility>
#include <vector>

#include "base/text/text.h"
#include "engine/change.h"
#include "engine/tiers/damaged_key.h"

namespace spillway {
namespace {

std::string MetadataNameOf(std::string_view library) {
  return fmt::format("{}{}", kLibraryPrefix, library);
}

// Clears the mark that says a library is damaged, or all such marks if no name is given. Returns
// whether there was one.
bool ForgetDamage(Transaction& transaction, std::optional<std::string_view> library) {
  const std::string mark = std::string(kDamagedPrefix) + MetadataNameOf(library.value_or(""));
  std::vector<std::string> marks;
  for (const auto& [name, value] : transaction.engine().metadata()) {
    if (library ? name == mark : name.starts_with(mark)) marks.push_back(name);
  }
  for (const std::string& name : marks) transaction.SetMetadata(name, "");
  return !marks.empty();
}

}  // namespace

const LibraryFunction* FunctionRegistry::Find(std::string_view name) {
  auto found = by_name_.find(name);
  if (found == by_name_.end()) found = by_name_.find(LowerCase(name));
  return found == by_name_.end() ? nullptr : found->second;
}

Interpreter& FunctionRegistry::interpreter() {
  if (interpreter_ == nullptr)
    interpreter_ = host_.NewInterpreter(Interpreter::Purpose::kFunctions);
  return *interpreter_;
}

void FunctionRegistry::LoadStored() {
  for (const auto& [name, code] : host_.services.engine.metadata()) {
    if (!name.starts_with(kLibraryPrefix) ||
        libraries_.contains(name.substr(kLibraryPrefix.size())))
      continue;
    absl::StatusOr<Library> library = Library::Load(interpreter(), code, /*trusted=*/true);
    if (library.ok()) {
      Install(*std::move(library));
      continue;
    }
    // A library that fails to load stays listed with its code, so that it can be replaced or
    // deleted.
    host_.logger.Log(LogLevel::kWarning, "Could not load {}: {}", name, Message(library.status()));
    Install({name.substr(kLibraryPrefix.size()), code});
  }
}

absl::StatusOr<FunctionRegistry::Libraries> FunctionRegistry::Load(
    std::span<const std::string> codes, Policy policy) {
  Libraries added;
  for (const std::string& code : codes) {
    ASSIGN_OR_RETURN(const std::string name, Library::NameIn(code));
    if (added.contains(name)) return Error("ERR Library '{}' already exists", name);
    ASSIGN_OR_RETURN(added[name], Library::Load(interpreter(), code, /*trusted=*/false));
  }
  RETURN_IF_ERROR(CheckNoClash(added, policy));
  return added;
}

absl::Status FunctionRegistry::Add(Transaction& transaction, std::span<const std::string> codes,
                                   Policy policy) {
  ASSIGN_OR_RETURN(Libraries added, Load(codes, policy));
  if (policy == Policy::kFlush) ForgetDamage(transaction, std::nullopt);
  while (policy == Policy::kFlush && !libraries_.empty())
    Delete(transaction, std::string(libraries_.begin()->first));
  if (libraries_.empty() && added.empty()) interpreter_.reset();
  // A function may move from one added library to another, so all the old versions are deleted
  // first.
  for (const auto& [name, library] : added) Delete(transaction, name);
  for (auto& [name, library] : added) {
    transaction.SetMetadata(MetadataNameOf(name), library.code);
    Install(std::move(library));
  }
  return absl::OkStatus();
}

bool FunctionRegistry::Delete(Transaction& transaction, std::string_view name) {
  if (!libraries().contains(name)) return ForgetDamage(transaction, name);
  transaction.SetMetadata(MetadataNameOf(name), "");
  Uninstall(name);
  if (interpreter_ != nullptr) interpreter_->Collect();
  return true;
}

ScriptFlags FunctionRegistry::FlagsOf(std::string_view name) {
  const std::lock_guard lock(mutex_);
  const auto found = by_name_.find(LowerCase(name));
  return found == by_name_.end() ? ScriptFlags::Undeclared() : found->second->flags;
}

absl::Status FunctionRegistry::CheckNoClash(const Libraries& added, Policy policy) const {
  StringSet taken;
  for (const auto& [name, library] : libraries_) {
    const bool replaced = added.contains(name);
    if (replaced && policy == Policy::kAppend) return Error("ERR Library {} already exists", name);
    if (replaced || policy == Policy::kFlush) continue;
    for (const LibraryFunction& function : library.functions)
      taken.insert(LowerCase(function.name));
  }
  for (const auto& [name, library] : added) {
    for (const LibraryFunction& function : library.functions) {
      if (!taken.insert(LowerCase(function.name)).second)
        return Error("ERR Function {} already exists", function.name);
    }
  }
  return absl::OkStatus();
}

void FunctionRegistry::Install(Library library) {
  Library& installed = libraries_[library.name];
  installed = std::move(library);
  const std::lock_guard lock(mutex_);
  for (const LibraryFunction& function : installed.functions)
    by_name_[LowerCase(function.name)] = &function;
}

void FunctionRegistry::Uninstall(std::string_view name) {
  const auto found = libraries_.find(name);
  if (found == libraries_.end()) return;
  const std::lock_guard lock(mutex_);
  for (const LibraryFunction& function : found->second.functions)
    by_name_.erase(LowerCase(function.name));
  libraries_.erase(found);
}

}  // namespace spillway
