#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string_view>
#include <utility>

#include "backends/file/data_file.h"
#include "backends/file/format/bookmark_record.h"
#include "encoding/target_server.h"
#include "engine/change.h"
#include "replication/lineage.h"

namespace spillway {

// Makes the replication stream again from the data file, for a replica that is behind the backlog.
// A batch is passed on only if its id is in the lineage, it joins the bytes before it, and its
// length and checksum are those that were noted when it was first made. One thread at a time may
// use it.
class StreamRebuilder {
 public:
  // Returns the data file that is in use, or null.
  using CurrentFile = std::function<std::shared_ptr<DataFile>()>;

  StreamRebuilder(CurrentFile current_file, Lineage lineage, int64_t offset,
                  TargetServer target = {})
      : current_file_(std::move(current_file)),
        lineage_(std::move(lineage)),
        target_(std::move(target)),
        offset_(offset) {}

  // Appends the next bytes of the stream to `out`, about a megabyte of them. Fails if the file
  // cannot give any. It may wait for a disk.
  absl::Status Read(ByteBuffer& out);

 private:
  // The batch that is being rebuilt.
  struct Batch {
    int64_t end;
    StoredRecipe recipe;
    size_t step = 0;
    int db = -1;
    uint32_t checksum = 0;
  };

  // Goes to the last checkpoint of `file` that is not past the wanted offset.
  absl::Status Seek(std::shared_ptr<DataFile> file);
  // Whether the stream had passed the wanted offset at a bookmark with this lineage and offset.
  bool IsAhead(const std::optional<Lineage>& lineage, int64_t offset) const;
  absl::Status ReadFile(ByteBuffer& out);
  absl::Status Take(const StoredRecord& record, ByteBuffer& out);
  absl::Status BeginBatch(const Record& bookmark);
  absl::Status Derive(const Record& record);
  // Passes the steps that have no record left. After the last, it checks the batch and outputs it.
  absl::Status EndSteps(ByteBuffer& out);

  const CurrentFile current_file_;
  const Lineage lineage_;
  const TargetServer target_;
  int64_t offset_;  // of the next byte to output
  absl::Status failure_;

  // The place in the file, and what the records before it have set.
  std::shared_ptr<DataFile> file_;
  uint64_t next_record_ = 0;
  KeyspaceMap map_;
  std::optional<Lineage> stored_lineage_;

  std::optional<Batch> batch_;
  Commit commit_;
  ByteBuffer bytes_;  // of the batch so far
};

}  // namespace spillway
