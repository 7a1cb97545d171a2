#include "admin/info/memory_survey.h"

#include <algorithm>

#include "base/os/machine.h"
#include "dispatch/services.h"

namespace spillway {

MemorySurvey::MemorySurvey(Call& call, int64_t resident_at_start)
    : resident(ResidentMemory()), program(resident_at_start) {
  Engine& engine = call.services().engine;
  const auto bytes = [](size_t count) { return static_cast<int64_t>(count); };
  used = bytes(engine.memory().used());
  peak = std::max(used, bytes(engine.memory().peak()));
  limit = bytes(engine.memory().limit());
  idle_blocks = bytes(engine.arena().idle_bytes());
  call.services().clients.ForEach(
      [&](const Session& session) { clients += bytes(session.buffers.total); });
  for (int index = 0; index < engine.databases(); ++index) {
    const DatabaseSize size = Database(call.transaction(), index).Size();
    keys += bytes(size.keys);
    dataset += bytes(size.bytes - size.slack_bytes);
    pool_slack += bytes(size.slack_bytes);
    if (size.keys != 0) databases.emplace(index, size);
  }
  for (size_t shard = 0; shard < engine.shard_count(); ++shard) {
    for (const auto& partition : call.transaction().shard(shard).partitions) {
      if (partition != nullptr) key_buckets += bytes(partition->table().bucket_count());
    }
  }
}

}  // namespace spillway
