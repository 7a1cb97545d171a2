#include "extensions/extension.h"

#include <initializer_list>
#include <vector>

#include "commands/all_commands.h"
#include "dispatch/services.h"
#include "extensions/array/extension.h"

namespace spillway {
namespace {

// One line for each folder under src/extensions/.
constexpr std::initializer_list<const Extension*> kBuiltInExtensions = {
    &arrays::kExtension,
};

class ExtensionList {
 public:
  static ExtensionList& Get() {
    static ExtensionList list;
    return list;
  }

  void Add(const Extension& extension) {
    for (const TypeDescriptor* type : extension.types) RegisterType(*type);
    extensions_.push_back(&extension);
  }
  std::span<const Extension* const> all() const { return extensions_; }

 private:
  ExtensionList() {
    for (const Extension* extension : kBuiltInExtensions) Add(*extension);
  }

  std::vector<const Extension*> extensions_;
};

}  // namespace

void RegisterBuiltInExtensions() { ExtensionList::Get(); }

void RegisterExtension(const Extension& extension) { ExtensionList::Get().Add(extension); }

std::span<const Extension* const> AllExtensions() { return ExtensionList::Get().all(); }

void AddCommandsAndExtensions(Services& services) {
  AddAllCommands(services);
  for (const Extension* extension : AllExtensions()) extension->add_commands(services.commands);
}

}  // namespace spillway
