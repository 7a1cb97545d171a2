#include "tool/repl/completion.h"

#include <algorithm>
#include <utility>

#include "base/text.h"

namespace spillway {
namespace {

// "  CLIENT  li" gives "client|li".
std::string NameSoFar(std::string_view typed) {
  std::string name;
  for (const char c : typed) {
    if (c != ' ') {
      name += LowerCase(c);
    } else if (!name.empty() && !name.ends_with('|')) {
      name += '|';
    }
  }
  return name;
}

}  // namespace

LineCompletion CompleteCommand(std::span<const std::string> names, std::string_view typed) {
  const std::string start = NameSoFar(typed);
  const size_t word_start = start.rfind('|') + 1;
  const bool capitals = typed == UpperCase(typed);
  std::vector<std::string> choices;
  for (const std::string& name : names) {
    if (!name.starts_with(start) || name.find('|', start.size()) != std::string::npos) continue;
    const std::string word = name.substr(word_start);
    choices.push_back(capitals ? UpperCase(word) : word);
  }
  if (choices.empty()) return {};
  std::ranges::sort(choices);
  const std::string& first = choices.front();
  const std::string shared(first.begin(), std::ranges::mismatch(first, choices.back()).in1);
  std::string addition = shared.substr(start.size() - word_start);
  if (choices.size() == 1) addition += ' ';
  if (!addition.empty()) choices.clear();
  return {std::move(addition), std::move(choices)};
}

}  // namespace spillway
