// Linked around Dispatcher::ExecuteNested: EXEC gives up its shards for a moment before each
// command. No memory is touched without its lock, so only the histories can tell.

#include <chrono>
#include <thread>

#include "command/call.h"
#include "dispatch/dispatcher.h"

namespace spillway {

void ExecuteNested(Dispatcher*, Call&, const Command&, Args) asm("__real_" WRAPPED_SYMBOL);
void UnlockAndExecute(Dispatcher*, Call&, const Command&, Args) asm("__wrap_" WRAPPED_SYMBOL);

void UnlockAndExecute(Dispatcher* dispatcher, Call& exec, const Command& command, Args args) {
  Transaction& transaction = exec.transaction();
  const ShardSet shards = transaction.held();
  transaction.End();
  std::this_thread::sleep_for(std::chrono::microseconds(50));
  transaction.Begin(shards, transaction.now());
  ExecuteNested(dispatcher, exec, command, args);
}

}  // namespace spillway
