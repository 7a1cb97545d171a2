#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace spillway::compat {

// Throws, and so fails the running test, with errno's text if a system call did not succeed.
void ExpectSuccess(bool succeeded, std::string_view action);

std::string EnvironmentOr(const char* variable, std::string_view fallback);

// Empty if there is no such file.
std::string ReadFile(const std::string& path);
// Without their ends.
std::vector<std::string> LinesOfText(const std::string& text);

// A new directory, removed with all that it holds.
class TemporaryDirectory {
 public:
  TemporaryDirectory();
  TemporaryDirectory(const TemporaryDirectory&) = delete;
  TemporaryDirectory& operator=(const TemporaryDirectory&) = delete;
  ~TemporaryDirectory();

  const std::string& path() const { return path_; }
  std::string PathOf(std::string_view name) const;
  // Returns the file's path.
  std::string Write(std::string_view name, std::string_view contents) const;

 private:
  std::string path_;
};

}  // namespace spillway::compat
