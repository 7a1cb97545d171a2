#include "base/text/text.h"

#include <algorithm>
#include <string>
#include <vector>

#include <catch2/catch.hpp>

namespace spillway {

TEST_CASE("only ASCII letters have a case") {
  CHECK(LowerCase("@AZ[`az{\xC4") == "@az[`az{\xC4");
  CHECK(UpperCase("@AZ[`az{\xE4") == "@AZ[`AZ{\xE4");
  CHECK(EqualsIgnoreCase("GetEx", "gETeX"));
  CHECK_FALSE(EqualsIgnoreCase("get", "getex"));
  CHECK_FALSE(EqualsIgnoreCase("[", "{"));
}

TEST_CASE("lines split into words on white space and quotes") {
  using Words = std::vector<std::string>;
  CHECK(SplitWords(" \t\r\n") == Words{});
  CHECK(SplitWords("  set\tkey  value\r\n") == Words{"set", "key", "value"});
  CHECK(SplitWords(R"(save "" '')") == Words{"save", "", ""});
  CHECK(SplitWords(R"("a b" 'c "d"')") == Words{"a b", "c \"d\""});
  CHECK(SplitWords(R"(key"d value")") == Words{"keyd value"});
  CHECK(SplitWords(R"("\n\r\t\b\a\\\"\q")") == Words{"\n\r\t\b\a\\\"q"});
  CHECK(SplitWords(R"("\x41\xfF \x4g \x-1")") == Words{"A\xff x4g x-1"});
  CHECK(SplitWords(R"('it\'s \n' a\n)") == Words{"it's \\n", "a\\n"});
}

TEST_CASE("a quote must be closed and must end its word") {
  for (const char* line : {R"(")", R"(a "b)", "'b", R"("b\")", R"("b\)", R"("a"b)", "'a''b'"}) {
    CAPTURE(line);
    CHECK_FALSE(SplitWords(line));
  }
}

TEST_CASE("quoted bytes are printable and read back as one word") {
  CHECK(Quoted("a \"b\"\n\x01\xff") == R"("a \"b\"\n\x01\xff")");

  std::string every_byte;
  for (int byte = 0; byte < 256; ++byte) every_byte += static_cast<char>(byte);
  const std::string quoted = Quoted(every_byte);
  CHECK(std::ranges::all_of(quoted, [](char c) { return c >= ' ' && c <= '~'; }));
  CHECK(SplitWords(quoted) == std::vector{every_byte});
}

TEST_CASE("one line has spaces for control characters and keeps all other text") {
  CHECK(OneLine(std::string("a\0\t\r\n\x1b\x7f~", 8)) == "a      ~");
  CHECK(OneLine("\xc2\x85|\xc2\x9f|\u2028|\u2029") == "  |  |   |   ");
  const std::string kept = "\u00a0\u00e9\u2027\u202f\xff\xe2\x80 \xc2";
  CHECK(OneLine(kept) == kept);
}

}  // namespace spillway
