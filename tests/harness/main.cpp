#include <cstdlib>
#include <filesystem>
#include <string>
#include <vector>

#define CATCH_CONFIG_RUNNER
#include <catch2/catch.hpp>

#include "harness/skip.h"

namespace {

constexpr int kSkipStatus = 77;

// Tags each test with the last two folders of its file's path, as in [integration/tls]. CTest
// selects by these tags, so that no test is run twice or left out whatever its other tags are.
void TagTestsWithTheirFolders() {
  const auto& tests = Catch::getRegistryHub().getTestCaseRegistry().getAllTests();
  for (Catch::TestCase& test : const_cast<std::vector<Catch::TestCase>&>(tests)) {
    const auto folder = std::filesystem::path(test.lineInfo.file).parent_path();
    std::vector<std::string> tags = test.tags;
    tags.push_back(folder.parent_path().filename() / folder.filename());
    Catch::setTags(test, tags);
  }
}

}  // namespace

int main(int argc, char** argv) {
  Catch::Session session;
  TagTestsWithTheirFolders();
  // A filter that matches no test is a failure.
  session.configData().warnings = Catch::WarnAbout::NoTests;
  if (session.run(argc, argv) != 0) return EXIT_FAILURE;
  return spillway::compat::HasSkipped() ? kSkipStatus : EXIT_SUCCESS;
}
