#include "support/command_maker.h"

#include <array>

#include "base/text/text.h"
#include "encoding/rdb_codes.h"
#include "support/samples.h"

namespace spillway::fuzz {
namespace {

// The values for arguments with one of these names. Both are lists of words.
struct Pool {
  std::string_view names;
  std::string_view values;
};

constexpr std::string_view kSmallNumbers = "0 1 1 2 2 3 5 -1 -2 100";
constexpr std::string_view kEdgeNumbers =
    "-0 63 64 4999 5000 16383 131071 2147483647 2147483648 -2147483649 4294967296 1700000000 "
    "1700000005 1700000000000 1700000005000 70368744177663 9223372036854775 4611686018427387904 "
    "9223372036854775806 9223372036854775807 -9223372036854775807 -9223372036854775808 "
    "18446744073709551615 0.5 1e-320 1e308 -1e308 1e4000 inf -inf nan #1";
constexpr std::string_view kStreamIds =
    "0 0-1 1-1 1-2 2-0 3 5-0 6-* 9-9 * * $ > > - + (1-1 (0-0 1-18446744073709551615 "
    "18446744073709551615-0 18446744073709551615-18446744073709551615";

constexpr auto kPools = std::to_array<Pool>({
    {"key key1 key2 newkey source destination src dst destkey sourcekey", "a a a a b b c"},
    {"member member1 member2 field element pivot value message arg channel shardchannel",
     "m m n o p q 1 2 -1 1.5 9223372036854775807 '' longer-than-a-packed-value"},
    {"group groupname", "g g g h"},
    {"consumer consumername", "c c d"},
    {"pid iid", "p p q i"},
    {"id last-id lastid max-deleted-id stream-id threshold", kStreamIds},
    {"min max", "-inf +inf 0 1 (1 2 - + [m (n [z ( nan"},
    {"pattern", "* ? [a-m] *->m # nosort"},
    {"encoding", "i1 u1 i8 u8 i13 u63 i64 u64"},
    {"longitude latitude", "0 13.4 52.5 2.35 48.85 180 -180 85.05112878 -85.05112878"},
    {"script",
     "\"return redis.call('lpush', KEYS[1], unpack(ARGV))\" \"return {KEYS, ARGV, 1.5, false}\" "
     "\"redis.setresp(3) return redis.pcall('hgetall', 'a')\" \"return {err = ARGV[1]}\""},
    {"function library-name", "f m"},
    {"username", "default u"},
    {"rule", "on off reset >m ~a %R~b &m +@all -@write +get (+set) -client|list"},
    {"command command-name", "get set eval zunionstore xread sort"},
    {"protover", "2 3"},
});

bool Lists(std::string_view words, std::string_view word) {
  return fmt::format(" {} ", words).find(fmt::format(" {} ", word)) != std::string::npos;
}

std::string AnyWordOf(std::string_view words, Random& random) {
  const Texts choices = WordsOf(words);
  return PickFrom(choices, random);
}

}  // namespace

// CLIENT REPLY breaks the count of replies by design, and PFSELFTEST takes seconds.
bool IsLeftOut(const Command& command) { return Lists("client|reply pfselftest", command.name); }

bool MayMakeHugeString(std::string_view replayed) {
  std::string text = LowerCase(replayed);
  const size_t start =
      std::min({text.find("setrange"), text.find("setbit"), text.find("bitfield")});
  std::ranges::replace_if(text, [](char c) { return c >= '0' && c <= '9'; }, '0');
  return text.find("0000000", start) != std::string::npos;
}

struct CommandMaker::Draft {
  Group group;
  Random& random;
  Texts words;
  size_t announced = 0;  // by `numkeys` or its like
};

CommandMaker::CommandMaker() {
  for (const Command& command : instance_.services.commands.all()) {
    if (command.handler && !IsLeftOut(command)) commands_.push_back(&command);
  }
  for (const std::string& value : SampleRdbValues())
    payloads_.push_back(PayloadOf(value, kFieldExpiryTimeRdbVersion));
}

const Command* CommandMaker::Resolve(const Texts& words) const {
  const std::vector<std::string_view> views(words.begin(), words.end());
  return words.empty() ? nullptr : instance_.services.commands.Resolve(views);
}

const Command& CommandMaker::AnyOf(Group group, Random& random) const {
  while (true) {
    if (const Command* command = PickFrom(commands_, random); command->group == group)
      return *command;
  }
}

Texts CommandMaker::Make(const Command& command, Random& random) const {
  Draft draft{command.group, random, SplitAt(command.name, '|')};
  for (const SyntaxNode& node : ParseSyntax(command.syntax)) Add(node, draft);
  return std::move(draft.words);
}

std::string CommandMaker::MakeWrite(Random& random) const {
  while (true) {
    if (const Command* command = PickFrom(commands_, random); command->has(kWrite | kRunsScript))
      return RespOf(Make(*command, random));
  }
}

std::string CommandMaker::AnyValue(Random& random) {
  return AnyWordOf(random.Below(2) == 0 ? kEdgeNumbers : PickFrom(kPools, random).values, random);
}

Texts CommandMaker::Words() const {
  Texts words;
  for (const Command* command : commands_) {
    words.emplace_back(command->word());
    for (std::string word : SplitAt(command->syntax, ' ')) {
      std::erase_if(word, [](char c) { return c < 'A' || c > 'Z'; });
      words.push_back(word);
    }
  }
  std::ranges::sort(words);
  words.erase(std::ranges::unique(words).begin(), words.end());
  return words;
}

void CommandMaker::Add(const SyntaxNode& node, Draft& draft) const {
  const bool announced = node.multiple && draft.announced != 0;
  if (node.optional && draft.random.Below(2) == 0) return;
  size_t count = node.multiple ? 1 + draft.random.Below(5) / 3 * draft.random.Below(4) : 1;
  if (announced) count = draft.announced;
  for (size_t i = 0; i < count; ++i) {
    if (!node.token.empty() && (i == 0 || node.repeats_token)) draft.words.emplace_back(node.token);
    AddOnce(node, draft);
  }
}

void CommandMaker::AddOnce(const SyntaxNode& node, Draft& draft) const {
  using enum SyntaxNode::Kind;
  if (node.kind == kValue) draft.words.push_back(ValueFor(node.name, draft));
  if (node.kind == kOneOf) Add(PickFrom(node.children, draft.random), draft);
  if (node.kind != kBlock) return;
  for (const SyntaxNode& child : node.children) Add(child, draft);
}

std::string CommandMaker::ValueFor(std::string_view name, Draft& draft) const {
  Random& random = draft.random;
  if (random.Below(40) == 0) return AnyValue(random);
  if (Lists("numkeys numfields numids", name))
    return std::to_string(draft.announced = 1 + random.Below(2));
  if (name == "serialized-value") return PickFrom(payloads_, random);
  if (draft.group == Group::kStream && Lists("start end", name)) name = "id";
  for (const auto& [names, values] : kPools) {
    if (Lists(names, name)) return AnyWordOf(values, random);
  }
  return AnyWordOf(random.Below(3) == 0 ? kEdgeNumbers : kSmallNumbers, random);
}

std::string LineOf(const Texts& words) {
  Texts quoted;
  for (const std::string& word : words) {
    const bool plain = Quoted(word).size() == word.size() + 2 && WordsOf(word) == Texts{word};
    quoted.push_back(plain ? word : Quoted(word));
  }
  return Join(quoted, " ");
}

std::string RespOf(const Texts& words) {
  std::string bytes = fmt::format("*{}\r\n", words.size());
  for (const std::string& word : words) bytes += fmt::format("${}\r\n{}\r\n", word.size(), word);
  return bytes;
}

std::string RespOfLines(std::string_view lines) {
  std::string bytes;
  for (const std::string& line : SplitAt(lines, '\n'))
    bytes += line.empty() ? "" : RespOf(WordsOf(line));
  return bytes;
}

}  // namespace spillway::fuzz
