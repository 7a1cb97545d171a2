#pragma once

#include <algorithm>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

// Debian's Abseil has a string_view of its own, so its string functions do not take ours.

namespace spillway {

constexpr char LowerCase(char c) { return c >= 'A' && c <= 'Z' ? static_cast<char>(c + 32) : c; }
std::string LowerCase(std::string_view text);
std::string UpperCase(std::string_view text);

constexpr bool EqualsIgnoreCase(std::string_view a, std::string_view b) {
  return std::equal(a.begin(), a.end(), b.begin(), b.end(),
                    [](char x, char y) { return LowerCase(x) == LowerCase(y); });
}

// Splits a line as inline requests and configuration files do: on white space, with "double
// quotes" (escapes \n \r \t \b \a \xHH) and 'single quotes'. Fails on a quote that is not closed,
// or that is followed by more text.
std::optional<std::vector<std::string>> SplitWords(std::string_view line);

// Replaces each byte of a control character or a Unicode line separator with a space. Untrusted
// text passes through here before it is printed within a line, so that it can neither start another
// line nor control a terminal.
std::string OneLine(std::string text);

// Formats a count with its noun: "1 key", "2 keys".
std::string Counted(uint64_t count, std::string_view noun);

// The double-quoted, printable form of `bytes`, which SplitWords reads back as one word.
std::string Quoted(std::string_view bytes);

// Whether a host name can appear unescaped in INFO, in a metric's label and in a configuration
// file.
bool IsPlainHost(std::string_view host);

}  // namespace spillway
