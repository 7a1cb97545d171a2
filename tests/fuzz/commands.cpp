// Lines of commands for two clients, through the real dispatcher. "@" in front of a command gives
// it to the second client, and a line of only "@" lets time pass.

#include <array>

#include "support/command_maker.h"
#include "support/replica_check.h"
#include "support/samples.h"

namespace spillway::fuzz {
namespace {

class CommandsTarget final : public Target {
 public:
  void Run(std::string_view input) override {
    Instance primary;
    primary.engine.AddSink(replica_);
    {
      std::array<Client, 2> clients = {Client(primary), Client(primary)};
      for (const std::string& line : SplitAt(input, '\n')) {
        const bool second = line.starts_with('@');
        if (line == "@") primary.clock.now += 3000;
        if (std::exchange(restored_, false) || line == "@") DeleteExpiredKeys(primary);
        Call(clients.at(second ? 1 : 0), WordsOf(std::string_view(line).substr(second ? 1 : 0)));
      }
      for (Client& client : clients) client.Flush();
    }
    replica_.CompareWith(primary);
  }

  Texts Seeds() override {
    Random random(1);
    Texts seeds;
    for (const Command* command : maker_.commands()) {
      if (command->word() == "help") continue;
      std::string& seed = seeds.emplace_back(SetupFor(command->group));
      for (int i = 0; i < 3; ++i) seed += LineOf(maker_.Make(*command, random)) + "\n";
    }
    seeds.emplace_back("@blpop a b 0\nwatch a\nmulti\nrpush b m\nexpire b 1\nexec\n@\n");
    seeds.emplace_back("hello 3\nclient tracking on\nget a\n@set a 1\nsubscribe m\n@publish m n\n");
    seeds.emplace_back(
        "rpush a m\nset b 1\nexpire a 1\nmulti\nrename a c\nrename b a\nrename c b\nrpush b n\n"
        "move a 1\nswapdb 0 1\nset b 2\ndel b\nrenamenx a b\nexec\n@\n");
    return seeds;
  }

  Texts Words() override { return maker_.Words(); }

  std::string Mutate(std::string input, Random& random) override {
    Texts lines = SplitAt(input, '\n');
    const auto place = lines.begin() + static_cast<ptrdiff_t>(random.Below(lines.size()));
    const uint64_t choice = random.Below(20);
    if (choice < 11) {
      // Several at once, since an input's start costs as much as dozens of commands.
      Texts more(1 + random.Below(8));
      for (std::string& line : more)
        line = (random.Below(10) == 0 ? "@" : "") + NewLine(*place, random);
      lines.insert(choice < 6 ? place : lines.end(), more.begin(), more.end());
    } else if (choice == 11) {
      lines.insert(place, "@");
    } else if (choice < 14) {
      lines.erase(place);
    } else if (choice == 14) {
      *place = MutateBytes(*place);
    } else {
      *place = WithOneWordChanged(WordsOf(*place), random);
    }
    return Join(lines, "\n");
  }

  size_t longest_input() const override { return 2048; }

 private:
  static void DeleteExpiredKeys(Instance& instance) {
    while (instance.dispatcher.Upkeep()) {
    }
  }

  void Call(Client& client, const Texts& words) {
    const Command* const command = maker_.Resolve(words);
    if (words.empty() || client.ended() || (command != nullptr && IsLeftOut(*command))) return;
    client.Flush();
    const size_t changes = replica_.changes();
    const std::string reply = client.Call(words);
    restored_ = command != nullptr && command->name.starts_with("restore");
    // PFCOUNT stores its estimate.
    if (command == nullptr || command->has(kRunsScript | kMayReplicate)) return;
    Require(replica_.changes() == changes || (!reply.starts_with('-') && !command->has(kReadOnly)),
            "{} reads or fails, and yet changes something", command->name);
  }

  // Mostly one that has to do with its neighbour.
  std::string NewLine(const std::string& neighbour, Random& random) const {
    const Command* like = maker_.Resolve(WordsOf(neighbour));
    if (like == nullptr || random.Below(4) == 0) like = PickFrom(maker_.commands(), random);
    const Group group = random.Below(8) == 0 ? Group::kGeneric : like->group;
    return LineOf(maker_.Make(maker_.AnyOf(group, random), random));
  }

  static std::string WithOneWordChanged(Texts words, Random& random) {
    if (words.empty()) return "";
    const auto word = words.begin() + static_cast<ptrdiff_t>(random.Below(words.size()));
    const uint64_t choice = random.Below(6);
    if (choice == 0) {
      words.erase(word);
    } else if (choice == 1) {
      words.insert(words.end(), 1, *word);
    } else {
      *word = choice < 4 ? MutateBytes(*word) : CommandMaker::AnyValue(random);
    }
    return LineOf(words);
  }

  CommandMaker maker_;
  ReplicaCheck replica_;
  bool restored_ = false;  // perhaps a hash with expired fields, which a read would delete
};

}  // namespace

std::unique_ptr<Target> MakeCommandsTarget() { return std::make_unique<CommandsTarget>(); }

}  // namespace spillway::fuzz
