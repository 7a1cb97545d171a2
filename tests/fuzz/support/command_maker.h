#pragma once

#include <string>
#include <vector>

#include "command/syntax.h"
#include "support/instance.h"

namespace spillway::fuzz {

// Makes requests from the syntax in the command table, with values at the edges of their ranges.
// Mutating bytes alone would seldom get past a command's first check.
class CommandMaker {
 public:
  CommandMaker();

  const std::vector<const Command*>& commands() const { return commands_; }
  // Null if the words name none.
  const Command* Resolve(const Texts& words) const;
  const Command& AnyOf(Group group, Random& random) const;

  Texts Make(const Command& command, Random& random) const;
  // A request that acts on data, in RESP, as an append-only file or a primary has them.
  std::string MakeWrite(Random& random) const;
  static std::string AnyValue(Random& random);
  // Names and fixed words.
  Texts Words() const;

 private:
  struct Draft;

  void Add(const SyntaxNode& node, Draft& draft) const;
  void AddOnce(const SyntaxNode& node, Draft& draft) const;
  std::string ValueFor(std::string_view name, Draft& draft) const;

  Instance instance_;
  std::vector<const Command*> commands_;
  Texts payloads_;
};

bool IsLeftOut(const Command& command);

// Replayed commands are not bound by proto-max-bulk-len, and may rightly make gigabytes.
bool MayMakeHugeString(std::string_view replayed);

// An inline request, quoted only where it must be.
std::string LineOf(const Texts& words);
std::string RespOf(const Texts& words);
// The same for each line.
std::string RespOfLines(std::string_view lines);

}  // namespace spillway::fuzz
