// spillway-fuzz TARGET [libFuzzer's flags] [CORPUS_FOLDER | INPUT_FILE...]

#include <sys/types.h>

#include <algorithm>
#include <array>
#include <map>
#include <span>

#include "harness/system.h"
#include "support/target.h"

extern "C" int LLVMFuzzerRunDriver(int* argc, char*** argv,
                                   int (*run)(const uint8_t* data, size_t size));

namespace spillway::fuzz {
namespace {

struct NamedTarget {
  std::string_view name;
  std::unique_ptr<Target> (*make)();
};

constexpr auto kTargets = std::to_array<NamedTarget>({
    {"resp", MakeRespTarget},
    {"commands", MakeCommandsTarget},
    {"config", MakeConfigTarget},
    {"glob", MakeGlobTarget},
    {"data_file", MakeDataFileTarget},
    {"operations", MakeOperationsTarget},
    {"rdb", MakeRdbTarget},
    {"restore", MakeRestoreTarget},
    {"aof", MakeAofTarget},
    {"scdb", MakeScdbTarget},
    {"handshake", MakeHandshakeTarget},
    {"acl", MakeAclTarget},
    {"lua", MakeLuaTarget},
    {"hyperloglog", MakeHyperLogLogTarget},
    {"primary", MakePrimaryTarget},
});

struct Campaign {
  compat::TemporaryDirectory directory;
  std::unique_ptr<Target> target;
  std::map<std::string, size_t, std::less<>> seeds;  // with their numbers
};

// libFuzzer's callbacks have no argument for it.
Campaign& TheCampaign() {
  static Campaign campaign;
  return campaign;
}

// libFuzzer mutates only inputs that have shown it something new. In a build without coverage none
// would, so each seed sets a counter of its own.
[[gnu::used,
  gnu::section("__libfuzzer_extra_counters")]] alignas(64) std::array<uint8_t, 1024> seed_counters;

int RunInput(const uint8_t* data, size_t size) {
  const Campaign& campaign = TheCampaign();
  const std::string_view input(reinterpret_cast<const char*>(data), size);
  if (const auto seed = campaign.seeds.find(input); seed != campaign.seeds.end())
    seed_counters.at(seed->second) = 1;
  campaign.target->Run(input);
  return 0;
}

std::string SeedsFlag(Campaign& campaign) {
  Texts paths;
  for (const std::string& seed : campaign.target->Seeds()) {
    Require(seed.size() <= campaign.target->longest_input(), "a seed is too long");
    campaign.seeds.emplace(seed, paths.size());
    paths.push_back(campaign.directory.Write(fmt::format("seed{}", paths.size()), seed));
  }
  return "-seed_inputs=@" + campaign.directory.Write("seeds", Join(paths, ","));
}

std::string DictionaryFlag(const Campaign& campaign) {
  std::string text = "# words\n";
  for (const std::string& word : campaign.target->Words()) {
    if (word.empty()) continue;
    text += '"';
    for (const char byte : word) text += fmt::format("\\x{:02x}", static_cast<uint8_t>(byte));
    text += "\"\n";
  }
  return "-dict=" + campaign.directory.Write("words", text);
}

int Main(std::span<char*> arguments) {
  const std::string_view name = arguments.size() < 2 ? "" : arguments[1];
  if (name == "--list") {
    for (const NamedTarget& target : kTargets) fmt::print("{}\n", target.name);
    return 0;
  }
  const auto* const chosen = std::ranges::find(kTargets, name, &NamedTarget::name);
  if (chosen == kTargets.end()) {
    fmt::print(stderr, "spillway-fuzz: there is no target '{}'; --list names them\n", name);
    return 2;
  }
  Campaign& campaign = TheCampaign();
  campaign.target = chosen->make();
  Texts words = {arguments[0], SeedsFlag(campaign), DictionaryFlag(campaign),
                 fmt::format("-max_len={}", campaign.target->longest_input())};
  words.insert(words.end(), arguments.begin() + 2, arguments.end());
  std::vector<char*> pointers;
  for (std::string& word : words) pointers.push_back(word.data());
  auto count = static_cast<int>(pointers.size());
  pointers.push_back(nullptr);
  char** first = pointers.data();
  return LLVMFuzzerRunDriver(&count, &first, RunInput);
}

}  // namespace
}  // namespace spillway::fuzz

extern "C" size_t LLVMFuzzerCustomMutator(uint8_t* data, size_t size, size_t max_size,
                                          unsigned seed) {
  spillway::Random random(seed);
  const std::string mutated =
      spillway::fuzz::TheCampaign().target->Mutate(std::string(data, data + size), random);
  return mutated.copy(reinterpret_cast<char*>(data), max_size);
}

// The linker puts this in the place of the kernel's entropy. So hash tables, random commands and
// challenges are the same in every run, and a saved input fails again.
// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" ssize_t __wrap_getrandom(char* bytes, size_t size, unsigned /*flags*/) {
  spillway::Random random(size);
  std::generate_n(bytes, size, [&] { return static_cast<char>(random()); });
  return static_cast<ssize_t>(size);
}

int main(int argc, char** argv) { return spillway::fuzz::Main({argv, static_cast<size_t>(argc)}); }
