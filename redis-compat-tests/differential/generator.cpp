#include "differential/generator.h"

#include <algorithm>

#include "base/text/text.h"

namespace spillway::compat {
namespace {

// Times to live come from wide ranges, since two that are nearly equal would make EXPIRE GT depend
// on the clock.
Vocabulary CommonVocabulary() {
  return {
      {"int",
       "<-3..12>|<-3..12>|<-3..12>|<-1000..1000>|<-9000000000000000000..9000000000000000000>"},
      {"huge", "922337203685477580<0..7>|-922337203685477580<0..8>"},
      {"float", "<-5..9>|<-5..9>|<-5..9>.5|<-99..99>.<0..999>|<1..9>e<-20..20>|(inf|-inf|+inf|0)"},
      {"index", "<-4..4>|<-4..4>|<-20..20>|(0|-1|<-300..300>)"},
      {"value", "<text:1..8>|<text:1..8>|<int>|<float>|<bytes:0..20>|(''|<text:30..300>)"},
      {"member", "m<0..9>|m<0..9>|<-2..9>|(''|M<0..3>|0<0..3>|'a b'|\xff\r\n)"},
      {"glob", "*|m*|?|*<0..9>|m'[0-4]'|'[^m]'*|\\m?|<member>"},
      {"seconds", "<1000000..900000000>|<1000000..900000000>|<1000000..900000000>|<-2..0>"},
      {"milliseconds", "<1000000000..900000000000>|<1000000000..900000000000>|<-2..0>"},
      {"unix-seconds", "<5000000000..5000000003>|<5000000000..9000000000>|<-1..1000>"},
      {"unix-milliseconds", "500000000<0..3><100..999>|5000000000000|<-1..1000>"},
  };
}

// None is a near expiry time, or an offset or a count that would make a huge value or reply.
constexpr std::string_view kExtremeNumbers =
    "0|-1|-0|+1|01|' 1'|'1 '|1.5|1e3|0x10|nan|inf|-inf|1e400|1e-400|<4294967296..9000000000>|"
    "9223372036854775807|9223372036854775808|-9223372036854775808|-9223372036854775809|"
    "18446744073709551615|18446744073709551616";
constexpr std::string_view kGarbage = "''|nonsense|<text:1..3>|x<bytes:1..4>|-|+|'('|'['";
constexpr uint64_t kMutateOneIn = 5;

// Keywords are written in capitals, so other arguments keep their meaning.
void MixCase(Command& command, Random& random) {
  for (std::string& word : command) {
    if (word.size() < 2 || word != UpperCase(word)) continue;
    for (char& c : word) c = random.Below(2) == 0 ? LowerCase(c) : c;
  }
}

// MSETEX stores a key whose expiry time has passed, and DBSIZE counts it until something looks at
// it.
bool MayLeaveExpiredKey(const Command& command) {
  return EqualsIgnoreCase(command[0], "msetex") &&
         std::ranges::any_of(command, [](const auto& word) {
           return EqualsIgnoreCase(word, "exat") || EqualsIgnoreCase(word, "pxat");
         });
}

Command ExistsForEachWord(Command command) {
  command[0] = "EXISTS";
  return command;
}

}  // namespace

std::vector<Command> SplitAtSemicolons(const Command& arguments) {
  std::vector<Command> commands(1);
  for (const std::string& argument : arguments) {
    if (argument == ";") {
      commands.emplace_back();
    } else {
      commands.back().push_back(argument);
    }
  }
  return commands;
}

Generator::Generator(std::vector<Family> families, uint64_t seed)
    : families_(std::move(families)), random_(seed) {
  std::string any_key = "intruder";
  for (const Family& family : families_) any_key += "|" + family.name + ":<0..5>";
  for (Family& family : families_) {
    family.vocabulary.merge(CommonVocabulary());
    family.vocabulary.emplace("key", family.name + ":<0..5>");
    family.vocabulary.emplace("anykey", any_key);
    for (const Rule& rule : family.rules) {
      choices_.insert(choices_.end(), rule.weight, {&family, &rule});
    }
  }
}

std::vector<Step> Generator::Draw(size_t count) {
  const Family& host = families_[random_.Below(families_.size())];
  std::vector<Step> steps = {{{"DEL", "intruder"}},
                             {Expand(host.intruder, host.vocabulary, random_)}};
  while (steps.size() < count) {
    for (const Step& step : DrawFrom(choices_[random_.Below(choices_.size())])) {
      steps.push_back(step);
      if (MayLeaveExpiredKey(step.command)) steps.push_back({ExistsForEachWord(step.command)});
    }
  }
  return steps;
}

bool Generator::IsKey(const std::string& argument) const {
  return argument == "intruder" || std::ranges::any_of(families_, [&](const Family& family) {
           return argument.starts_with(family.name + ":");
         });
}

std::vector<Step> Generator::DrawFrom(const Choice& choice) {
  const Vocabulary& vocabulary = choice.family->vocabulary;
  std::vector<Step> steps;
  for (Command& command : SplitAtSemicolons(Expand(choice.rule->pattern, vocabulary, random_))) {
    if (command.empty()) continue;
    if (command[0] == "...") {
      for (uint64_t n = 1 + random_.Below(4); n > 0; --n) steps.push_back(DrawSingleCommand());
      continue;
    }
    // Spoiling a MULTI would let the commands after it block.
    if (choice.rule->mutate && command[0] != "MULTI" && command[0] != "EXEC" &&
        random_.Below(kMutateOneIn) == 0) {
      Mutate(command, vocabulary);
    }
    steps.push_back({std::move(command), choice.rule->comparison});
  }
  return steps;
}

Step Generator::DrawSingleCommand() {
  while (true) {
    const Choice& choice = choices_[random_.Below(choices_.size())];
    if (choice.rule->pattern.find(';') != std::string::npos) continue;
    return DrawFrom(choice).at(0);
  }
}

void Generator::Mutate(Command& command, const Vocabulary& vocabulary) {
  const auto draw = [&](std::string_view pattern) {
    return Expand(pattern, vocabulary, random_).at(0);
  };
  if (command.size() == 1) {
    command.push_back(draw(kGarbage));
    return;
  }
  const auto victim = command.begin() + 1 + static_cast<int>(random_.Below(command.size() - 1));
  switch (random_.Below(8)) {
    case 0:
      command.erase(victim);
      break;
    case 1:
      command.erase(victim, command.end());
      break;
    case 2:
      command.push_back(random_.Below(2) == 0 ? draw(kGarbage) : *victim);
      break;
    case 3:
      *victim = draw(kGarbage);
      break;
    case 4:
      MixCase(command, random_);
      break;
    case 5:
      for (std::string& word : command) {
        if (IsKey(word) && random_.Below(3) > 0) word = draw("intruder|<anykey>");
      }
      break;
    default:
      *victim = draw(IsKey(*victim) ? "intruder|<anykey>" : kExtremeNumbers);
  }
}

}  // namespace spillway::compat
