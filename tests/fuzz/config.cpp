// A configuration file; or, after a line of "---", a name and a value on each line as CONFIG SET
// would get them. After CONFIG REWRITE the file must give the same values.

#include "base/text/text.h"
#include "config/command_line.h"
#include "config/rewrite.h"
#include "config/text_file.h"
#include "harness/system.h"
#include "support/command_maker.h"

namespace spillway::fuzz {
namespace {

constexpr std::string_view kChangesFollow = "\n---\n";

// An include could lead to any file of this machine.
bool MayInclude(const std::string& path) {
  for (const std::string& line : SplitAt(ReadTextFile(path).value_or(""), '\n')) {
    const Texts words = WordsOf(line);
    if (!words.empty() && EqualsIgnoreCase(words[0], "include")) return true;
  }
  return false;
}

std::string ValuesOf(const Config& config) {
  std::string text;
  for (const Option& option : config.options()) {
    const OptionValue value = config.Get(option.name);
    text += fmt::format("{} {} {}\n", option.name, value.text, value.number);
  }
  return text;
}

void MutateValueIn(std::string& line, Random& random) {
  Texts words = WordsOf(line);
  if (words.size() < 2) return;
  std::string& value = words[1 + random.Below(words.size() - 1)];
  value = random.Below(4) == 0 ? CommandMaker::AnyValue(random) : MutateBytes(value, 16);
  line = LineOf(words);
}

class ConfigTarget final : public Target {
 public:
  void Run(std::string_view input) override {
    const size_t end = std::min(input.find(kChangesFollow), input.size());
    const std::string path = directory_.Write("input.conf", input.substr(0, end));
    if (MayInclude(path)) return;
    Config config(directory_.path());
    if (!Load(path, config).ok()) return;
    for (const std::string& line : SplitAt(input.substr(end), '\n')) {
      const Texts words = WordsOf(line);
      const Option* const option = words.size() == 2 ? config.Find(words[0]) : nullptr;
      if (option != nullptr) config.Set(*option, words[1]).IgnoreError();
    }

    RequireOk(RewriteConfigFile(config), "the rewrite fails");
    Require(!MayInclude(path), "a value has become a line of its own");
    Config restarted(directory_.path());
    RequireOk(Load(path, restarted), "the rewritten file does not load");
    RequireSame(ValuesOf(restarted), ValuesOf(config), "the rewritten file gives other values");
  }

  Texts Seeds() override {
    Texts seeds = {
        "\xef\xbb\xbf# m\r\nsave 1 2\r\nsave 3 4\r\nuser u on\r\nrename-command get ''\n---\nsave "
        "''",
        std::string("\xff\xfep\0o\0r\0t\0 \0001\0", 14),
        "maxmemory 50%\nreplicaof m 1\n---\nreplicaof \"no one\"\nrequirepass \"a b\\n\\xff\"",
        "remote-memory m:1,[::1]:2\nnotify-keyspace-events KEA\n---\nbind \"m -::1\""};
    for (const std::string& seed : seeds) {
      Config config(directory_.path());
      RequireOk(
          Load(directory_.Write("seed.conf", seed.substr(0, seed.find(kChangesFollow))), config),
          "a seed does not load");
    }
    // A rewrite is slow, so each seed has many options.
    Texts lines;
    for (const Option& option : known_.options()) {
      lines.push_back(LineOf({std::string(option.name), option.initial}));
      if (lines.size() < 16 && &option != &known_.options().back()) continue;
      seeds.push_back(
          fmt::format("{0}{1}{0}", Join(std::exchange(lines, {}), "\n"), kChangesFollow));
    }
    return seeds;
  }

  Texts Words() override {
    Texts words = {"\"\"", "\\x", "\\n", "\\x00", "kb", "gb", "%", "9223372036854775807"};
    for (const Option& option : known_.options()) {
      words.push_back(fmt::format("\n{} ", option.name));
      for (const std::string& choice : SplitAt(option.type.description, '|'))
        words.push_back(choice.substr(0, 32));
    }
    return words;
  }

  // Most bytes are in names, where a mutation only makes an unknown option.
  std::string Mutate(std::string input, Random& random) override {
    if (random.Below(4) == 0) return MutateBytes(std::move(input));
    Texts lines = SplitAt(input, '\n');
    // A fault in the file ends the run, while one in a change spoils only that change.
    const auto changes = std::ranges::find(lines, "---");
    if (random.Below(3) == 0) MutateValueIn(lines[random.Below(lines.size())], random);
    for (auto line = changes; line != lines.end(); ++line) {
      if (random.Below(3) == 0) MutateValueIn(*line, random);
    }
    return Join(lines, "\n");
  }

  size_t longest_input() const override { return 1500; }

 private:
  static absl::Status Load(std::string_view path, Config& config) {
    return LoadCommandLine({&path, 1}, config);
  }

  compat::TemporaryDirectory directory_;
  Config known_{directory_.path()};
};

}  // namespace

std::unique_ptr<Target> MakeConfigTarget() { return std::make_unique<ConfigTarget>(); }

}  // namespace spillway::fuzz
