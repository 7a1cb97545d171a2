#include "harness/skip.h"

#include <filesystem>

#include <catch2/catch.hpp>

#include "harness/project.h"

namespace spillway::compat {
namespace {

bool has_skipped = false;

}  // namespace

void Skip(std::string_view reason) {
  has_skipped = true;
  WARN("Skipped, since " << reason);
}

bool HasSkipped() { return has_skipped; }

std::optional<std::string> UnpackedFile(const std::string& package, const std::string& path) {
  const std::string root = ProjectPath("build/unpacked");
  if (std::filesystem::exists(root + "/.finished/" + package)) return root + path;
  Skip("Debian's " + package + " is not unpacked. ./dev test does that.");
  return std::nullopt;
}

}  // namespace spillway::compat
