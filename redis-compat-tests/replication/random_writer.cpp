#include "replication/random_writer.h"

#include <algorithm>
#include <iterator>
#include <thread>

#include <absl/strings/match.h>
#include <catch2/catch.hpp>
#include <fmt/format.h>

#include "base/text/glob.h"
#include "base/text/text.h"
#include "fixtures/replication.h"
#include "harness/info.h"
#include "harness/run_settings.h"
#include "harness/wait.h"

namespace spillway::compat {
namespace {

// Redis 7.0 does not tell its replicas when a BITFIELD whose writes all fail grows its key, nor
// when XREADGROUP delivers pending entries again, which it does when given an id.
bool RedisMayNotReplicate(const Command& command) {
  const auto find = [&](const char* wanted) {
    return std::ranges::find_if(
        command, [&](const std::string& word) { return absl::EqualsIgnoreCase(word, wanted); });
  };
  const auto has = [&](const char* wanted) { return find(wanted) != command.end(); };
  if (has("fail")) return true;
  // For such a trim, Redis 8.8 may send an id that it has just removed, which its replicas keep.
  if (has("minid") && has("~") && (has("delref") || has("acked"))) return true;
  return find("xreadgroup") == command.begin() &&
         std::any_of(find("streams"), command.end(),
                     [](const std::string& word) { return word.find_first_of("0123456789") == 0; });
}

}  // namespace

std::vector<Family> FamiliesWithChance() {
  std::vector<Family> families = AllFamilies();
  families.push_back(
      {.name = "chance",
       .rules = {
           {"SADD <key> <member>{1,6} ; SPOP <key> [<0..3>]", kExact, 6, false},
           {"PEXPIRE <anykey> <1..20>", kExact, 2, false},
           {"SET <key> <value> PX <1..5> ; APPEND <key> x", kExact, 3, false},
           {"XADD log MAXLEN ~ <0..200> LIMIT <0..150> * f <value>", kExact, 6, false},
           {"EVAL 'return redis.call(\"rpush\", KEYS[1], math.random(99), "
            "redis.call(\"time\")[2])' 1 <key>",
            kExact, 3, false},
       }});
  return families;
}

RandomWriter::RandomWriter(const Server& server, std::vector<Family> families,
                           std::vector<std::string> unsuitable)
    : client_(server.Connect()),
      to_redis_(IsRedis(client_)),
      generator_(std::move(families), ChosenSeed()),
      unsuitable_(std::move(unsuitable)) {}

bool RandomWriter::Suits(const Command& command) const {
  if (to_redis_ && RedisMayNotReplicate(command)) return false;
  std::string line;
  for (const std::string& word : command) line += LowerCase(word) + " ";
  return std::ranges::none_of(unsuitable_,
                              [&](std::string_view glob) { return GlobMatch(glob, line); });
}

void RandomWriter::Write(size_t count) {
  std::vector<Command> commands;
  for (Step& step : generator_.Draw(count)) {
    if (Suits(step.command)) commands.push_back(std::move(step.command));
  }
  commands.push_back({"DISCARD"});
  client_.Pipeline(commands);
}

void ReplicateUnderWrites(const Server& replica, const Server& primary, RandomWriter& writer) {
  replica.Connect().Call({"REPLICAOF", "127.0.0.1", std::to_string(primary.port())});
  REQUIRE(WaitUntil([&] {
    writer.Write(50);
    return InfoOf(replica, "master_link_status") == "up";
  }));
}

// A key may expire between two looks, so they are repeated for longer than any such key lives.
void CheckDescriptionsAgree(const Describer& describe_copy, const Describer& describe_original) {
  std::vector<std::string> differences;
  for (int look = 0; look < 30; ++look) {
    const std::vector<std::string> copy = describe_copy();
    differences.clear();
    std::ranges::set_symmetric_difference(copy, describe_original(),
                                          std::back_inserter(differences));
    if (differences.empty()) break;
    std::this_thread::sleep_for(std::chrono::milliseconds(5 * look));
  }
  INFO(fmt::format("On one side only:\n{}", fmt::join(differences, "\n")));
  REQUIRE(differences.empty());
}

}  // namespace spillway::compat
