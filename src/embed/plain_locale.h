#pragma once

#include <clocale>

namespace spillway::embed {

// Gives this thread the C locale for a scope. The host's locale may write numbers with a comma, and
// the C library and Lua would follow it.
class PlainLocale {
 public:
  PlainLocale() : hosts_(uselocale(Plain())) {}
  PlainLocale(const PlainLocale&) = delete;
  PlainLocale& operator=(const PlainLocale&) = delete;
  ~PlainLocale() { uselocale(hosts_); }

 private:
  static locale_t Plain() {
    static auto* const kPlain = newlocale(LC_ALL_MASK, "C", nullptr);
    return kPlain;
  }

  locale_t hosts_;
};

}  // namespace spillway::embed
