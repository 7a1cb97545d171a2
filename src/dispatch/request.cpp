#include "dispatch/request.h"

#include "base/text/numbers.h"

namespace spillway {

void ForEachNeed(const Engine& engine, int db, const Request& request, NeedVisitor visit) {
  const Command& command = *request.command;
  command.keys.ForEach(request.args, [&](size_t index, KeyFlags flags) {
    if ((flags & kKeyNotKey) != 0) return;
    const std::string_view name = request.args[index];
    const Key key =
        index == command.only_key && request.hash != 0 ? Key(name, request.hash) : Key(name);
    const bool uses_value = !command.has(kIgnoresValues) && (flags & (kKeyRO | kKeyRW)) != 0;
    const Need otherwise = command.has(kWrite) ? Need::kToChange : Need::kKey;
    visit(db, key, uses_value ? Need::kValue : otherwise);
    for (int other = 0; command.has(kCrossesDatabases) && other < engine.databases(); ++other) {
      if (other != db) visit(other, key, otherwise);
    }
  });
}

void ForEachNeed(const Engine& engine, const Session& session, const Request& request,
                 NeedVisitor visit) {
  int db = session.db;
  if (!request.command->has(kRunsQueue)) return ForEachNeed(engine, db, request, visit);
  for (const CommandQueue::Item& item : session.queue.items) {
    const Args args = item.args.args();
    if (item.command->has(kSelects)) {
      const int64_t chosen = ParseInteger(args[1]).value_or(-1);
      if (chosen >= 0 && chosen < engine.databases()) db = static_cast<int>(chosen);
    }
    ForEachNeed(engine, db, {.args = args, .command = item.command}, visit);
  }
}

}  // namespace spillway
