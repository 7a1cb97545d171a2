#include "formats/aof_reader.h"

#include "harness/require_ok.h"

namespace spillway {
namespace {

TEST_CASE("A manifest gives its base first, and leaves history out") {
  CHECK(Must(ParseAofManifest("file \"b 2\" seq 2 type i\nfile h seq 1 type h\n"
                              "# note\nfile a seq 1 type b\n")) ==
        std::vector<std::string>{"a", "b 2"});
}

// The system would end a path at its NUL, and so open another file than the one that is named.
TEST_CASE("A manifest can name only files beside it") {
  const std::string name = GENERATE(as<std::string>(), "../a", R"("a\x2fb")", R"("a\x00b")",
                                    R"("")", std::string("a\0b", 3));
  CAPTURE(name);
  const absl::Status status =
      ParseAofManifest("file base seq 1 type b\nfile " + name + " seq 1 type i\n").status();
  CHECK(status == absl::DataLossError("line 2 is damaged"));
}

}  // namespace
}  // namespace spillway
