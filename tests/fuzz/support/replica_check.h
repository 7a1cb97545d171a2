#pragma once

#include "dispatch/replayer.h"
#include "support/instance.h"

namespace spillway::fuzz {

// Gets a primary's commits in the commands that a real replica would, and runs them.
class ReplicaCheck final : public ChangeSink {
 public:
  ReplicaCheck();

  void Encode(const Commit& commit, Rope&, EncodedCommit&) override;
  // Deletes of keys that had expired do not count.
  size_t changes() const { return changes_; }
  // Every value of the primary must be sound, survive a copy and DUMP, and be the same here.
  // Afterwards the replica is empty, for the next primary.
  void CompareWith(Instance& primary);

 private:
  void CatchUp();

  Instance replica_;
  Replayer replayer_{replica_.dispatcher, {}};
  ByteBuffer stream_;
  size_t changes_ = 0;
};

}  // namespace spillway::fuzz
