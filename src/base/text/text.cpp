#include "base/text/text.h"

#include <charconv>
#include <cstdint>

#include <fmt/core.h>

namespace spillway {
namespace {

constexpr std::string_view kWhiteSpace = " \t\n\r\v\f";
constexpr std::string_view kEscapeLetters = "nrtba";
constexpr std::string_view kEscapedBytes = "\n\r\t\b\a";

// Takes what follows a backslash inside double quotes.
char TakeEscape(std::string_view& rest) {
  if (uint8_t byte = 0; rest.size() >= 3 && rest[0] == 'x' &&
                        std::from_chars(&rest[1], &rest[2] + 1, byte, 16).ptr == &rest[2] + 1) {
    rest.remove_prefix(3);
    return static_cast<char>(byte);
  }
  const char letter = rest.front();
  rest.remove_prefix(1);
  const size_t known = kEscapeLetters.find(letter);
  return known == std::string_view::npos ? letter : kEscapedBytes[known];
}

// Takes what follows an opening quote, up to and including the closing one.
bool TakeQuoted(std::string_view& rest, char quote, std::string& word) {
  while (!rest.empty()) {
    const char c = rest.front();
    rest.remove_prefix(1);
    if (c == quote) return rest.empty() || kWhiteSpace.find(rest.front()) != std::string_view::npos;
    const bool escape = c == '\\' && !rest.empty() && (quote == '"' || rest.front() == '\'');
    word += escape ? TakeEscape(rest) : c;
  }
  return false;
}

// The length of the character at the start of `text` if OneLine replaces it, or else 0.
size_t ControlLength(std::string_view text) {
  const auto byte = [&](size_t at) {
    return at < text.size() ? static_cast<uint8_t>(text[at]) : 0;
  };
  if (byte(0) < ' ' || byte(0) == 0x7f) return 1;
  if (byte(0) == 0xc2 && byte(1) >= 0x80 && byte(1) < 0xa0) return 2;
  return text.starts_with("\u2028") || text.starts_with("\u2029") ? 3 : 0;
}

}  // namespace

std::string LowerCase(std::string_view text) {
  std::string lower(text);
  for (char& c : lower) c = LowerCase(c);
  return lower;
}

std::string UpperCase(std::string_view text) {
  std::string upper(text);
  for (char& c : upper) c = c >= 'a' && c <= 'z' ? static_cast<char>(c - 32) : c;
  return upper;
}

std::optional<std::vector<std::string>> SplitWords(std::string_view line) {
  std::vector<std::string> words;
  for (size_t start = 0; (start = line.find_first_not_of(kWhiteSpace)) != std::string_view::npos;) {
    line.remove_prefix(start);
    std::string& word = words.emplace_back(line.substr(0, line.find_first_of(" \t\n\r\"'")));
    line.remove_prefix(word.size());
    if (line.starts_with('"') || line.starts_with('\'')) {
      const char quote = line.front();
      line.remove_prefix(1);
      if (!TakeQuoted(line, quote, word)) return std::nullopt;
    }
  }
  return words;
}

std::string OneLine(std::string text) {
  for (size_t at = 0; at < text.size(); ++at)
    std::fill_n(&text[at], ControlLength(std::string_view(text).substr(at)), ' ');
  return text;
}

std::string Counted(uint64_t count, std::string_view noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

std::string Quoted(std::string_view bytes) {
  std::string quoted = "\"";
  for (const char c : bytes) {
    if (c == '"' || c == '\\') {
      quoted += {'\\', c};
    } else if (const size_t known = kEscapedBytes.find(c); known != std::string_view::npos) {
      quoted += {'\\', kEscapeLetters[known]};
    } else if (c >= ' ' && c <= '~') {
      quoted += c;
    } else {
      quoted += fmt::format("\\x{:02x}", static_cast<uint8_t>(c));
    }
  }
  return quoted + '"';
}

bool IsPlainHost(std::string_view host) {
  return host.size() < 256 && host.find_first_of(",=\"'\\") == std::string_view::npos &&
         std::ranges::all_of(host, [](char c) { return c >= '!' && c <= '~'; });
}

}  // namespace spillway
