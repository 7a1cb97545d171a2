#include "scripting/script_flags.h"

#include <algorithm>
#include <ranges>
#include <span>

#include "base/text/text.h"

namespace spillway {

bool ScriptFlags::Add(std::string_view name) {
  const auto* const found = std::ranges::find(kNames, name);
  if (found != kNames.end()) bits_ |= static_cast<uint8_t>(1 << (found - kNames.begin()));
  return found != kNames.end();
}

std::vector<std::string_view> ScriptFlags::Names() const {
  std::vector<std::string_view> names;
  for (size_t bit = 0; bit < kNames.size(); ++bit) {
    if ((bits_ >> bit & 1) != 0) names.push_back(kNames[bit]);
  }
  return names;
}

CommandFlags ScriptFlags::ApplyTo(const Command& command) const {
  if (!declared_) return command.flags;
  const CommandFlags flags = allow_stale() ? command.flags : command.flags & ~kStale;
  if (no_writes() || command.has(kReadOnly)) return flags & ~kMayReplicate;
  return flags | kWrite | (allow_oom() ? 0 : kDenyOom);
}

absl::StatusOr<ScriptFlags> FlagsOfScript(std::string_view body) {
  constexpr std::string_view kOption = "flags=";
  if (!body.starts_with("#!")) return ScriptFlags::Undeclared();
  const size_t end = body.find('\n');
  if (end == std::string_view::npos) return Error("ERR Invalid script shebang");
  const auto words = SplitWords(body.substr(0, end));
  if (!words) return Error("ERR Invalid engine in script shebang");
  if (words->front() != "#!lua")
    return Error("ERR Unexpected engine in script shebang: {}", words->front());
  ScriptFlags flags;
  for (const std::string_view word : std::span(*words).subspan(1)) {
    if (!word.starts_with(kOption)) return Error("ERR Unknown lua shebang option: {}", word);
    for (const auto part : std::views::split(word.substr(kOption.size()), ',')) {
      const std::string_view name(part.begin(), part.end());
      if (!flags.Add(name)) return Error("ERR Unexpected flag in script shebang: {}", name);
    }
  }
  return flags;
}

std::string_view WithoutShebang(std::string_view body) {
  return body.starts_with("#!") ? body.substr(std::min(body.find('\n'), body.size())) : body;
}

}  // namespace spillway
