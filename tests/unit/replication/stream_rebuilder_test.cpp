#include "replication/primary/stream_rebuilder.h"

#include <array>
#include <memory>
#include <string>
#include <string_view>

#include <catch2/catch.hpp>

#include "backends/file/commit_queue.h"
#include "backends/file/file_builder.h"
#include "harness/require_ok.h"
#include "harness/system.h"
#include "replication/primary/bookmarker.h"

namespace spillway {
namespace {

constexpr std::string_view kSetCommand = "*3\r\n$3\r\nSET\r\n$1\r\nk\r\n$1\r\nv\r\n";

std::string IdOf(char letter) {
  constexpr size_t kSize = 40;
  std::string id(kSize, letter);
  return id;
}

// A data file to which a test appends batches of one SET each, with notes that it chooses.
class NotedFile {
 public:
  NotedFile() {
    const std::string path = directory_.PathOf("data");
    file_ = Must(FileBuilder(Must(files_.Open(path, FileSystem::Mode::kCreate)), path, 1, {},
                             /*scratch=*/true)
                     .Finish(limits_));
    queue_.Start(1, {});
  }

  // The stream has `sent` at `start`, and the file gets the key "k" with the value `stored`.
  void Add(char id, int64_t start, std::string_view sent = kSetCommand,
           std::string_view stored = "v") {
    Commit commit;
    commit.Add({.kind = Change::Kind::kPut, .key = "k", .payload = stored});
    Rope records;
    EncodedCommit encoded{.position = 1};
    queue_.Encode(commit, records, encoded);
    encoded.bytes = records.tail().view();
    const std::array<const EncodedCommit*, 1> commits = {&encoded};
    const Bookmark bookmark{IdOf(id), start + std::ssize(sent), 0};
    const StreamRecipe recipe{start, 0, AddToChecksum(0, HashOfCommands(sent), 0), {{1, 0, 0}}};
    queue_.Append({commits, {&bookmark, &recipe}});
    CommitBatch batch;
    queue_.TakeInto(batch);
    REQUIRE_OK(file_->AppendCommits(batch.bytes, batch.records));
  }

  DataFile& file() { return *file_; }

  // Returns all that can be rebuilt from `offset` on.
  std::string Rebuild(const Lineage& lineage, int64_t offset) {
    StreamRebuilder rebuilder([this] { return file_; }, lineage, offset);
    ByteBuffer bytes;
    while (rebuilder.Read(bytes).ok()) {
    }
    return std::string(bytes.view());
  }

 private:
  compat::TemporaryDirectory directory_;
  PosixFileSystem files_;
  PackingLimits limits_;
  std::shared_ptr<DataFile> file_;
  CommitQueue queue_;
};

constexpr int64_t kSetSize = kSetCommand.size();

TEST_CASE("The stream is rebuilt from any offset, back through checkpoints and former ids") {
  NotedFile noted;
  std::string stream;
  for (int i = 0; i < 6; ++i) {
    noted.Add(i < 3 ? 'a' : 'b', 100 + std::ssize(stream));
    stream += kSetCommand;
    if (i % 2 == 0) REQUIRE_OK(noted.file().WriteCheckpoint());
  }
  const Lineage lineage{IdOf('b'), {{IdOf('a'), 100 + 3 * kSetSize}}};
  for (int64_t skipped = 0; skipped < std::ssize(stream); ++skipped)
    REQUIRE(noted.Rebuild(lineage, 100 + skipped) == stream.substr(skipped));
  CHECK(noted.Rebuild(lineage, 99).empty());
}

TEST_CASE("Rebuilding stops where the bytes cannot be proved") {
  NotedFile noted;
  noted.Add('a', 0);
  SECTION("by their checksum") { noted.Add('a', kSetSize, kSetCommand, "w"); }
  SECTION("by their length") { noted.Add('a', kSetSize, kSetCommand, "vv"); }
  SECTION("to follow without a gap") { noted.Add('a', kSetSize + 1); }
  SECTION("to be of this stream") { noted.Add('x', kSetSize); }
  SECTION("to precede the end of a former id") {
    noted.Add('a', kSetSize);
    CHECK(noted.Rebuild({IdOf('b'), {{IdOf('a'), kSetSize}}}, 0) == kSetCommand);
    return;
  }
  noted.Add('a', 2 * kSetSize + 1);
  CHECK(noted.Rebuild({IdOf('a')}, 0) == kSetCommand);
}

TEST_CASE("A lineage survives as text, and shares a former id only up to its end") {
  Lineage lineage{.id = IdOf('a'), .readers = Lineage::Readers::kSomeOld};
  for (char next = 'b'; next <= 'j'; ++next) lineage.Branch(IdOf(next), int64_t{10} * (next - 'a'));
  const Lineage parsed = Lineage::Parse(lineage.ToText()).value();
  CHECK(parsed.readers == Lineage::Readers::kSomeOld);
  CHECK(parsed.Shares(IdOf('j'), 1000));
  CHECK(parsed.Shares(IdOf('b'), 20));
  CHECK_FALSE(parsed.Shares(IdOf('b'), 21));
  CHECK_FALSE(parsed.Shares(IdOf('a'), 0));
  for (const std::string& text :
       {std::string(), std::string("replicas"), IdOf('a') + " " + IdOf('b')})
    CHECK_FALSE(Lineage::Parse(text).has_value());
}

}  // namespace
}  // namespace spillway
