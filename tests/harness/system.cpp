#include "harness/system.h"

#include <cerrno>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <sstream>
#include <system_error>

namespace spillway::compat {

void ExpectSuccess(bool succeeded, std::string_view action) {
  if (!succeeded) throw std::system_error(errno, std::generic_category(), std::string(action));
}

std::string EnvironmentOr(const char* variable, std::string_view fallback) {
  const char* value = secure_getenv(variable);
  return std::string(value != nullptr ? value : fallback);
}

std::string ReadFile(const std::string& path) {
  std::ostringstream contents;
  contents << std::ifstream(path).rdbuf();
  return contents.str();
}

std::vector<std::string> LinesOfText(const std::string& text) {
  std::vector<std::string> lines;
  std::istringstream stream(text);
  for (std::string line; std::getline(stream, line);) lines.push_back(line);
  return lines;
}

TemporaryDirectory::TemporaryDirectory()
    : path_(std::filesystem::temp_directory_path() / "spillway-test-XXXXXX") {
  ExpectSuccess(mkdtemp(path_.data()) != nullptr, "create a temporary directory");
}

TemporaryDirectory::~TemporaryDirectory() {
  std::error_code ignored;
  std::filesystem::remove_all(path_, ignored);
}

std::string TemporaryDirectory::PathOf(std::string_view name) const {
  return path_ + "/" + std::string(name);
}

std::string TemporaryDirectory::Write(std::string_view name, std::string_view contents) const {
  std::ofstream file(PathOf(name));
  file << contents << std::flush;
  ExpectSuccess(file.good(), "write a temporary file");
  return PathOf(name);
}

}  // namespace spillway::compat
