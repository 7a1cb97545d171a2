#include "differential/crowd.h"

#include <algorithm>
#include <array>
#include <chrono>
#include <deque>
#include <optional>
#include <set>
#include <stdexcept>
#include <utility>
#include <vector>

#include <catch2/catch.hpp>
#include <fmt/format.h>

#include "differential/generator.h"
#include "differential/runner.h"
#include "harness/info.h"
#include "harness/referees.h"
#include "harness/run_settings.h"
#include "harness/wait.h"

namespace spillway::compat {
namespace {

constexpr size_t kCrowdSize = 6;
constexpr size_t kCrowdStepsShown = 30;
// The text of a PING, whose reply marks the end of what a connection has received.
constexpr std::string_view kEndMark = "end-of-step";

bool IsPushOf(const Reply& reply, std::string_view kind_suffix) {
  return reply.elements.size() >= 3 && reply[0].text.ends_with(kind_suffix);
}

// Without the id in tracking-redir-broken, which each server chooses.
std::optional<std::string> AsInvalidation(const Reply& reply) {
  if (reply.type == '>' && reply[0].text == "tracking-redir-broken") return reply[0].text;
  const bool pushed = reply.type == '>' && reply[0].text == "invalidate";
  if (pushed || (IsPushOf(reply, "message") && reply[1].text == "__redis__:invalidate"))
    return reply.ToString();
  return std::nullopt;
}

// Redis 7.0 writes an invalidation that is redirected to a client inside EXEC into EXEC's reply.
void SetAsideInvalidationsIn(Reply& reply, Client& client,
                             std::multiset<std::string>& invalidations) {
  for (size_t i = 0; i < reply.elements.size();) {
    if (reply[i].type != '>' || !AsInvalidation(reply[i])) {
      ++i;
      continue;
    }
    invalidations.insert(*AsInvalidation(reply[i]));
    reply.elements.erase(reply.elements.begin() + static_cast<ptrdiff_t>(i));
    reply.elements.push_back(client.Read());
  }
}

// What arrives up to the mark, less what is free to differ: the order of the channels that PUBSUB
// lists or an UNSUBSCRIBE drops, that of matching patterns, and, since 7.2 changed it, whether a
// publisher's own message precedes its reply. Invalidations are set aside until the step's end,
// since Redis broadcasts them only after the mark.
std::string ReadUpToMark(Client& client, std::multiset<std::string>& invalidations,
                         bool lists_channels, bool is_redis) {
  std::vector<std::string> parts;
  std::vector<std::string> unordered;
  while (true) {
    Reply reply = client.Read();
    if (std::optional<std::string> invalidation = AsInvalidation(reply)) {
      invalidations.insert(*std::move(invalidation));
      continue;
    }
    if (is_redis) SetAsideInvalidationsIn(reply, client, invalidations);
    if ((reply.elements.empty() ? reply : reply.elements.back()).text == kEndMark) {
      std::ranges::sort(unordered);
      return fmt::format("{} {} {}", fmt::join(parts, " "), fmt::join(unordered, " "),
                         reply.ToString());
    }
    if (lists_channels) SortElements(reply);
    if (IsPushOf(reply, "unsubscribe")) {
      unordered.push_back(std::exchange(reply.elements[1], {}).ToString());
    }
    (IsPushOf(reply, "message") ? unordered : parts).push_back(reply.ToString());
  }
}

// One server, and the connections to it.
struct CrowdSide {
  CrowdSide(const Server& of, bool in_resp3) : server(of), resp3(in_resp3) {
    for (size_t i = 0; i < kCrowdSize; ++i) clients.push_back(Connect(i));
  }

  Client Connect(size_t index) {
    Client client = resp3 ? server.ConnectResp3() : server.Connect();
    ids[index] = client("CLIENT ID").text;
    return client;
  }

  void SendMarked(size_t index, Command words) {
    for (size_t i = 1; i < words.size(); ++i) {
      if (words[i - 1] == "REDIRECT") words[i] = ids.at(std::stoul(words[i]));
    }
    const std::string bytes = words.empty() ? "" : EncodeAll(SplitAtSemicolons(words));
    clients[index].SendBytes(bytes + Encode({"PING", std::string(kEndMark)}));
  }

  std::string Received(size_t index, bool lists_channels) {
    return ReadUpToMark(clients[index], invalidations[index], lists_channels, is_redis);
  }

  size_t Blocked() { return std::stoul(control.Info("blocked_clients")); }

  const Server& server;
  bool resp3;
  Client control = server.Connect();
  std::vector<std::string> ids{kCrowdSize};
  std::vector<Client> clients;
  std::array<std::multiset<std::string>, kCrowdSize> invalidations;
  bool is_redis = IsRedis(control);
};

class CrowdRun {
 public:
  CrowdRun(const CrowdRules& rules, bool resp3, uint64_t seed)
      : rules_(rules),
        subject_(spillway_, resp3),
        reference_(redis_, resp3),
        random_(2 * seed + (resp3 ? 1 : 0)) {
    for (CrowdSide* side : {&subject_, &reference_}) side->control(rules.bystander);
  }

  void Step() {
    const size_t actor = random_.Below(kCrowdSize);
    if (random_.Below(40) == 0) {
      Replace(actor);
    } else if (!waiting_[actor]) {
      Act(actor);
    } else if (random_.Below(4) == 0) {
      Unblock(actor);
    } else {
      return;
    }
    CompareAll();
  }

 private:
  void Act(size_t actor) {
    const bool may_block = !rules_.blocking.empty() && random_.Below(3) == 0;
    const Command words =
        Expand(may_block ? rules_.blocking : rules_.prompt, rules_.vocabulary, random_);
    Record(actor, words);
    SendMarked(actor, words);
    if (may_block) {
      Expect(WaitUntil([&] {
               return HasAnswer(actor) || (waiting_[actor] = reference_.Blocked() > Waiting());
             }),
             "Redis neither answers nor blocks");
    }
    const bool lists_channels = words.size() > 1 && words[1].ends_with("CHANNELS");
    if (!waiting_[actor]) CompareReceived(actor, lists_channels);
  }

  void Unblock(size_t actor) {
    const std::string how = random_.Below(2) == 0 ? "TIMEOUT" : "ERROR";
    Record(actor, {"is-unblocked-by", how});
    for (CrowdSide* side : {&subject_, &reference_}) {
      Expect(side->control.Call({"CLIENT", "UNBLOCK", side->ids[actor], how}) == ":1",
             "CLIENT UNBLOCK found no blocked client");
    }
  }

  void Replace(size_t actor) {
    Record(actor, {"reconnects"});
    for (CrowdSide* side : {&subject_, &reference_}) {
      const Command find = {"CLIENT", "LIST", "ID", side->ids[actor]};
      side->clients[actor] = side->Connect(actor);
      Expect(WaitUntil([&] { return side->control.Call(find).text.empty(); }),
             "a closed connection is still listed");
    }
    waiting_[actor] = false;
  }

  // Redis has one thread, so by now it has woken all that it will, and tells what to wait for.
  void CompareAll() {
    const size_t blocked = Waiting() == 0 ? 0 : reference_.Blocked();
    const auto collect = [&] {
      for (size_t i = 0; i < kCrowdSize; ++i) {
        if (!waiting_[i] || !HasAnswer(i)) continue;
        waiting_[i] = false;
        CompareReceived(i);
      }
      return Waiting() == blocked;
    };
    Expect(WaitUntil(collect), "Redis has woken a client without answering it");
    if (!rules_.blocking.empty()) {
      Expect(WaitUntil([&] { return subject_.Blocked() == blocked; }),
             fmt::format("only Redis has {} blocked clients", blocked));
    }
    for (size_t i = 0; i < kCrowdSize; ++i) {
      if (!waiting_[i]) SendMarked(i, {});
    }
    for (size_t i = 0; i < kCrowdSize; ++i) {
      if (!waiting_[i]) CompareReceived(i);
      const auto actual = std::exchange(subject_.invalidations[i], {});
      const auto expected = std::exchange(reference_.invalidations[i], {});
      Expect(actual == expected,
             fmt::format("invalidations on connection {}\nSpillway: {}\nRedis:    {}", i,
                         fmt::join(actual, " "), fmt::join(expected, " ")));
    }
  }

  void SendMarked(size_t index, const Command& words) {
    for (CrowdSide* side : {&subject_, &reference_}) side->SendMarked(index, words);
  }

  void CompareReceived(size_t index, bool lists_channels = false) {
    const std::string expected = reference_.Received(index, lists_channels);
    std::string actual;
    try {
      actual = subject_.Received(index, lists_channels);
    } catch (const std::exception& error) {
      actual = error.what();
    }
    Expect(actual == expected,
           fmt::format("on connection {}\nSpillway: {}\nRedis:    {}", index, actual, expected));
  }

  bool HasAnswer(size_t index) {
    return !reference_.clients[index].IsSilent(std::chrono::milliseconds(0));
  }
  size_t Waiting() const { return std::ranges::count(waiting_, true); }

  void Record(size_t actor, const Command& words) {
    history_.push_back(fmt::format("{}: {}", actor, PrintCommand(words)));
    if (history_.size() > kCrowdStepsShown) history_.pop_front();
  }

  void Expect(bool holds, std::string_view complaint) const {
    if (!holds)
      throw std::runtime_error(fmt::format("{}\n{}", fmt::join(history_, "\n"), complaint));
  }

  const CrowdRules& rules_;
  const Server spillway_{{"--threads", "3"}};
  const Server redis_ = Referees::Redis();
  CrowdSide subject_;
  CrowdSide reference_;
  Random random_;
  std::array<bool, kCrowdSize> waiting_{};
  std::deque<std::string> history_;
};

}  // namespace

void RunCrowd(const CrowdRules& rules, bool resp3) {
  const uint64_t seed = ChosenSeed();
  const uint64_t steps = ChosenCommandCount(2000);
  CrowdRun run(rules, resp3, seed);
  for (uint64_t step = 0; step < steps; ++step) {
    INFO(fmt::format("SPILLWAY_SEED={}, in RESP{}, at step {}", seed, resp3 ? 3 : 2, step));
    REQUIRE_NOTHROW(run.Step());
  }
}

}  // namespace spillway::compat
