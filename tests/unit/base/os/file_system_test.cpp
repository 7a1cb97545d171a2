#include "base/os/file_system.h"

#include <fcntl.h>

#include <array>

#include "base/os/file_descriptor.h"
#include "base/os/file_mapping.h"
#include "harness/require_ok.h"
#include "harness/system.h"

namespace spillway {
namespace {

using Mode = FileSystem::Mode;

struct RealDirectory : compat::TemporaryDirectory {
  std::unique_ptr<File> Create(const std::string& name, std::string_view contents) {
    std::unique_ptr<File> file = Must(files.Open(PathOf(name), Mode::kCreate));
    REQUIRE_OK(file->Write(0, contents));
    return file;
  }

  PosixFileSystem files;
};

std::string ReadFrom(File& file, uint64_t offset, size_t size) {
  std::string bytes(size, '?');
  REQUIRE_OK(file.Read(offset, bytes));
  return bytes;
}

TEST_CASE_METHOD(RealDirectory, "A file reads back what was written, as it grows and shrinks") {
  const std::unique_ptr<File> file = Create("file", "hello");
  REQUIRE(ReadFrom(*file, 1, 4) == "ello");
  const std::string long_run(100'000, 'x');
  REQUIRE_OK(file->Write(7, long_run));
  REQUIRE(ReadFrom(*file, 4, 4) == std::string("o\0\0x", 4));
  REQUIRE((ReadFrom(*file, 7, long_run.size()) == long_run));
  REQUIRE_OK(file->Sync());

  REQUIRE_OK(file->Truncate(2));
  REQUIRE_OK(file->Reserve(2, 10'000));
  REQUIRE(Must(file->Size()) == 2);
  std::array<char, 4> out{};
  REQUIRE(Mentions(file->Read(50'000, out), "ends at offset 50000"));
}

TEST_CASE_METHOD(RealDirectory, "A file has one writer or any number of readers") {
  std::unique_ptr<File> file = Create("file", "kept");
  for (const Mode mode : {Mode::kRead, Mode::kWrite, Mode::kCreate})
    REQUIRE(absl::IsUnavailable(files.Open(PathOf("file"), mode).status()));
  file.reset();

  file = Must(files.Open(PathOf("file"), Mode::kRead));
  REQUIRE(ReadFrom(*Must(files.Open(PathOf("file"), Mode::kRead)), 0, 4) == "kept");
  REQUIRE(absl::IsUnavailable(files.Open(PathOf("file"), Mode::kWrite).status()));
  REQUIRE(Mentions(file->Write(0, "x"), "Could not write " + PathOf("file")));
  file.reset();
  REQUIRE(Must(Create("file", "")->Size()) == 0);
}

TEST_CASE_METHOD(RealDirectory, "A rename replaces a file, and takes the lock along") {
  const std::unique_ptr<File> old = Create("file", "old");
  std::unique_ptr<File> draft = Create("draft", "new");
  REQUIRE(Mentions(draft->RenameTo(PathOf("absent/file")), "Could not rename " + PathOf("draft")));
  REQUIRE_OK(draft->RenameTo(PathOf("file")));
  REQUIRE_OK(files.SyncDirectoryOf(PathOf("file")));
  REQUIRE_FALSE(files.Exists(PathOf("draft")));
  REQUIRE(ReadFrom(*old, 0, 3) == "old");
  REQUIRE(absl::IsUnavailable(files.Open(PathOf("file"), Mode::kRead).status()));
  draft.reset();
  REQUIRE(ReadFrom(*Must(files.Open(PathOf("file"), Mode::kRead)), 0, 3) == "new");
}

TEST_CASE_METHOD(RealDirectory, "A missing file cannot be opened, but may be removed") {
  Create("file", "");
  for (int twice = 0; twice < 2; ++twice) REQUIRE_OK(files.Remove(PathOf("file")));
  REQUIRE(absl::IsNotFound(files.Open(PathOf("file"), Mode::kWrite).status()));
  REQUIRE(Mentions(files.SyncDirectoryOf(PathOf("absent/file")), "No such file"));
}

TEST_CASE_METHOD(RealDirectory, "A mapping follows its file, and survives a bus error") {
  constexpr uint64_t kPastFirstWindow = uint64_t{300} << 20;
  const std::unique_ptr<File> file = Create("file", "near");
  const FileDescriptor fd(open(PathOf("file").c_str(), O_RDONLY | O_CLOEXEC));
  FileMapping mapping(fd.get());
  std::string out(4, '?');
  REQUIRE(mapping.Copy(0, out));
  REQUIRE(out == "near");
  REQUIRE_OK(file->Write(kPastFirstWindow, "away"));
  REQUIRE(mapping.Copy(kPastFirstWindow, out));
  REQUIRE(out == "away");

  REQUIRE_OK(file->Truncate(4));
  for (int twice = 0; twice < 2; ++twice) REQUIRE_FALSE(mapping.Copy(kPastFirstWindow, out));
  mapping.Prefetch(kPastFirstWindow);
  REQUIRE(mapping.Copy(0, out));
  REQUIRE_FALSE(FileMapping(-1).Copy(0, out));
}

TEST_CASE_METHOD(RealDirectory, "A file does not take the number of a closed standard stream") {
  const FileDescriptor input(dup(STDIN_FILENO));
  close(STDIN_FILENO);
  const std::unique_ptr<File> file = Create("file", "kept");
  const bool still_closed = write(STDIN_FILENO, "lost", 4) < 0;
  CHECK(still_closed);
  CHECK(ReadFrom(*file, 0, 4) == "kept");
  if (still_closed) dup2(input.get(), STDIN_FILENO);
}

}  // namespace
}  // namespace spillway
