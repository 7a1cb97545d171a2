#include "commands/string/string_editor.h"

#include <utility>

#include <absl/container/inlined_vector.h>

#include "types/string_algorithms.h"

namespace spillway {

void StringEditor::GrowTo(size_t size) {
  if (size > current_.size()) Store(size - 1, {"\0", 1});
}

void StringEditor::Write(size_t offset, std::string_view bytes) {
  if (offset > current_.size() || !current_.substr(offset).starts_with(bytes)) Store(offset, bytes);
}

void StringEditor::Assign(std::string_view bytes) {
  if (bytes.size() < current_.size()) {
    database_.SetString(key_, bytes, TakeEvent(), Expiry::Keep());
    Reload();
    return;
  }
  // The differences are collected first, because a write may move the string that is being
  // compared.
  absl::InlinedVector<std::pair<size_t, std::string_view>, 4> writes;
  ForEachDifference(current_, bytes, [&](size_t offset, std::string_view part) {
    writes.emplace_back(offset, part);
  });
  for (const auto& [offset, part] : writes) Store(offset, part);
}

void StringEditor::Store(size_t offset, std::string_view bytes) {
  database_.WriteString(key_, offset, bytes, TakeEvent());
  Reload();
}

KeyEvent StringEditor::TakeEvent() {
  return std::exchange(reported_, true) ? KeyEvent{.breaks_watch = false} : event_;
}

void StringEditor::Reload() { current_ = database_.FindString(key_, Access::kProbe)->value_or(""); }

}  // namespace spillway
