#include "net/worker_context.h"

namespace spillway {

bool UnpipelinedBatch::Note(int db, std::string_view input) {
  constexpr size_t kLongestRequest = 2048;
  if (input.size() > kLongestRequest || (!prefetcher_.empty() && db != db_)) return false;
  const bool parsed = RequestParser().Parse(input, {.max_requests = 1}, batch_).ok();
  if (!parsed || batch_.size() != 1 || batch_.consumed() != input.size()) return false;
  const Args args = batch_.args(0);
  const Command* const command = services_.commands.Resolve(args);
  if (command == nullptr || command->only_key == 0 || command->only_key >= args.size())
    return false;
  db_ = db;
  prefetcher_.AddKey(KeyedHash(args[command->only_key]));
  return true;
}

}  // namespace spillway
