#pragma once

#include <string_view>

#include "engine/database.h"

namespace spillway {

// Changes a string in place, in any number of steps. The data file and replicas get only the bytes
// that changed, and the event is sent once, if any did. The key must hold a string or nothing.
class StringEditor {
 public:
  StringEditor(Database& database, Key key, std::string_view current, const KeyEvent& event)
      : database_(database), key_(key), current_(current), event_(event) {}

  // The view is valid until the next change.
  std::string_view view() const { return current_; }
  void set_event(const KeyEvent& event) { event_ = event; }

  // Pads the string with zeros to at least `size` bytes.
  void GrowTo(size_t size);
  void Write(size_t offset, std::string_view bytes);
  // Unlike Write, Store writes the bytes even if the string has them already.
  void Store(size_t offset, std::string_view bytes);
  // Makes `bytes` the whole string, which keeps its TTL.
  void Assign(std::string_view bytes);

 private:
  KeyEvent TakeEvent();
  void Reload();

  Database& database_;
  Key key_;
  std::string_view current_;
  KeyEvent event_;
  bool reported_ = false;
};

}  // namespace spillway
