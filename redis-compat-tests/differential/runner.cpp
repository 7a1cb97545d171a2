#include "differential/runner.h"

#include <algorithm>
#include <set>
#include <stdexcept>

#include <catch2/catch.hpp>
#include <fmt/format.h>

#include "base/text/text.h"
#include "differential/disputed_commands.h"
#include "differential/event_listener.h"
#include "differential/generator.h"
#include "harness/referees.h"
#include "harness/run_settings.h"

namespace spillway::compat {
namespace {

constexpr size_t kCommandsPerRound = 250;
constexpr size_t kCommandsShown = 15;
constexpr int kDatabaseCount = 16;

std::string Abridged(const std::string& text, size_t limit) {
  return text.size() <= limit ? text : text.substr(0, limit) + "...";
}

Step ReadWholeValue(const std::string& key, std::string_view type) {
  if (type == "list") return {{"LRANGE", key, "0", "-1"}};
  if (type == "set") return {{"SMEMBERS", key}, kUnordered};
  if (type == "hash") return {{"HGETALL", key}, kUnorderedPairs};
  if (type == "zset") return {{"ZRANGE", key, "0", "-1", "WITHSCORES"}};
  if (type == "stream") return {{"XRANGE", key, "-", "+"}};
  if (type == "array") return {{"ARSCAN", key, "0", "18446744073709551614"}};
  return {{"GET", key}};
}

// The changes in their order, and then the misses as a set: XREAD looks a key up twice, and SORT
// follows a set's own order. A command that fails may stop before or after its lookups, and a key
// that has expired may go at any moment.
std::vector<std::string> ComparableEvents(const std::vector<std::string>& events,
                                          const Reply& reply) {
  std::vector<std::string> changes;
  std::set<std::string> misses;
  for (const std::string& event : events) {
    if (event.find("expired") != std::string::npos) continue;
    if (event.find("keymiss") == std::string::npos) {
      changes.push_back(event);
    } else {
      misses.insert(event);
    }
  }
  const bool failed = reply.is_error() || std::ranges::any_of(reply.elements, &Reply::is_error);
  if (!failed) changes.insert(changes.end(), misses.begin(), misses.end());
  return changes;
}

Server StartReference(Reference reference) {
  if (reference == Reference::kPlainSpillway) return Server();
  return reference == Reference::kRedis ? Referees::Redis() : Referees::Valkey();
}

// A connection to each server, in the same state.
struct Session {
  Client subject;
  Client reference;
  std::vector<Step> queued;  // since MULTI
};

class DifferentialRun {
 public:
  DifferentialRun(const std::vector<Family>& families, const DifferentialOptions& options,
                  uint64_t seed)
      : subject_(options.flags),
        reference_(StartReference(options.reference)),
        generator_(families, seed),
        against_redis_(options.reference == Reference::kRedis) {}

  Server& subject() { return subject_; }
  size_t commands_sent() const { return history_.size(); }

  void Round(bool resp3, bool notifications) {
    std::vector<Step> steps = generator_.Draw(kCommandsPerRound);
    if (against_redis_) std::erase_if(steps, [](const Step& s) { return IsDisputed(s.command); });
    Session session = Open(resp3);
    if (notifications) {
      ExchangeListening(session, steps);
    } else {
      Exchange(session, steps, /*record=*/true);
    }
    CompareKeyspaces(Open(resp3));
  }

 private:
  Session Open(bool resp3) const {
    if (resp3) return {subject_.ConnectResp3(), reference_.ConnectResp3()};
    return {subject_.Connect(), reference_.Connect()};
  }

  // Returns the reference's replies.
  std::vector<Reply> Exchange(Session& session, const std::vector<Step>& steps,
                              bool record = false) {
    std::string bytes;
    for (const Step& step : steps) bytes += Encode(step.command);
    session.subject.SendBytes(bytes);
    session.reference.SendBytes(bytes);
    std::vector<Reply> replies;
    for (const Step& step : steps) {
      replies.push_back(ReadReply(session.reference, step, "The reference"));
      CompareInSession(session, step, ReadReply(session.subject, step, "Spillway"), replies.back());
      if (record) history_.push_back(step.command);
    }
    return replies;
  }

  void ExchangeListening(Session& session, const std::vector<Step>& steps) {
    EventListener subject(subject_);
    EventListener reference(reference_);
    for (const Step& step : steps) {
      const Reply reply = Exchange(session, {step}).front();
      const std::vector<std::string> actual = ComparableEvents(subject.Take(), reply);
      const std::vector<std::string> expected = ComparableEvents(reference.Take(), reply);
      if (actual != expected) {
        throw std::runtime_error(fmt::format("{}Notified: {}\nExpected: {}", Context(step.command),
                                             fmt::join(actual, ", "), fmt::join(expected, ", ")));
      }
      history_.push_back(step.command);
    }
  }

  Reply ReadReply(Client& client, const Step& step, std::string_view server) const {
    try {
      return client.Read();
    } catch (const std::exception& error) {
      throw std::runtime_error(fmt::format("{}{}, at or after that command: {}",
                                           Context(step.command), server, error.what()));
    }
  }

  // The replies inside EXEC's are compared as those of their own commands.
  void CompareInSession(Session& session, const Step& step, const Reply& actual,
                        const Reply& expected) const {
    const bool executed = EqualsIgnoreCase(step.command[0], "exec") && !expected.elements.empty();
    if (executed && actual.type == '*' && actual.elements.size() == expected.elements.size()) {
      for (size_t i = 0; i < expected.elements.size(); ++i) {
        Compare(session.queued.at(i), actual[i], expected[i]);
      }
      return;
    }
    Compare(step, actual, expected);
    if (expected.type != '+') return;
    if (expected.text == "QUEUED") session.queued.push_back(step);
    if (EqualsIgnoreCase(step.command[0], "multi")) session.queued.clear();
  }

  void Compare(const Step& step, const Reply& actual, const Reply& expected) const {
    if (actual == expected) return;
    if (Agree(actual, expected, step.comparison)) return;
    throw std::runtime_error(fmt::format("{}Replied:  {}\nExpected: {}", Context(step.command),
                                         Abridged(actual.ToString(), 2000),
                                         Abridged(expected.ToString(), 2000)));
  }

  void CompareKeyspaces(Session session) {
    std::vector<Step> listing;
    for (int database = 0; database < kDatabaseCount; ++database) {
      listing.push_back({{"SELECT", std::to_string(database)}});
      listing.push_back({{"KEYS", "*"}, kUnordered});
    }
    const std::vector<Reply> replies = Exchange(session, listing);
    for (size_t i = 0; i < listing.size(); i += 2) {
      if (!replies[i + 1].elements.empty())
        CompareKeys(session, listing[i], replies[i + 1].Texts());
    }
  }

  void CompareKeys(Session& session, const Step& select, const std::vector<std::string>& keys) {
    std::vector<Step> steps = {select};
    for (const std::string& key : keys) steps.push_back({{"TYPE", key}});
    const std::vector<Reply> types = Exchange(session, steps);
    steps.clear();
    for (size_t i = 0; i < keys.size(); ++i) {
      steps.push_back(ReadWholeValue(keys[i], types[i + 1].text));
      steps.push_back({{"PEXPIRETIME", keys[i]}, kSameExpiryTime});
    }
    Exchange(session, steps);
  }

  // The latest commands on the keys of `command`, or on any if it names none, and then itself.
  std::string Context(const Command& command) const {
    Command keys = command;
    std::erase_if(keys, [&](const std::string& word) { return !generator_.IsKey(word); });
    std::string text = "> " + PrintCommand(command) + "\n";
    size_t shown = 0;
    for (auto past = history_.rbegin(); past != history_.rend() && shown < kCommandsShown; ++past) {
      if (!keys.empty() && std::ranges::find_first_of(*past, keys) == past->end()) continue;
      text.insert(0, "  " + PrintCommand(*past) + "\n");
      ++shown;
    }
    return text;
  }

  Server subject_;
  Server reference_;
  Generator generator_;
  bool against_redis_;
  std::vector<Command> history_;
};

}  // namespace

std::string PrintCommand(const Command& command) {
  std::string line;
  for (const std::string& word : command) {
    const std::string quoted = Quoted(word);
    const bool plain = !word.empty() && quoted.find_first_of(" \\'") == std::string::npos;
    line += (plain ? word : quoted) + " ";
  }
  return Abridged(line, 400);
}

void RunDifferential(const std::vector<Family>& families, const DifferentialOptions& options) {
  const uint64_t seed = ChosenSeed(options.seed);
  const uint64_t commands = ChosenCommandCount(options.commands);
  DifferentialRun run(families, options, seed);
  for (bool resp3 = false; run.commands_sent() < commands; resp3 = !resp3) {
    INFO(fmt::format("SPILLWAY_SEED={}, in RESP{}, in the round after command {}", seed,
                     resp3 ? 3 : 2, run.commands_sent()));
    REQUIRE_NOTHROW(run.Round(resp3, options.notifications));
    if (options.between_rounds) options.between_rounds(run.subject());
  }
}

}  // namespace spillway::compat
