#include "concurrency/checker.h"

#include <algorithm>
#include <functional>
#include <iterator>
#include <stdexcept>
#include <utility>
#include <vector>

#include <absl/container/flat_hash_set.h>
#include <absl/strings/str_cat.h>
#include <absl/strings/str_join.h>

#include "concurrency/model.h"

namespace spillway::compat::concurrency {
namespace {

// The beginning of an order. Since each client's order is kept, counts say what it includes.
struct Prefix {
  std::vector<size_t> taken;  // by client
  Model model;
  size_t size = 0;
};

// Those whose next operation the times allow, the likeliest last.
std::vector<size_t> ClientsThatMayFollow(const History& history, const std::vector<size_t>& taken) {
  const auto next = [&](size_t client) -> const Operation& {
    return history[client][taken[client]];
  };
  std::vector<size_t> clients;
  for (size_t client = 0; client < history.size(); ++client) {
    if (taken[client] < history[client].size()) clients.push_back(client);
  }
  std::ranges::sort(clients, std::greater(), [&](size_t client) { return next(client).end; });
  const int64_t first_end = next(clients.back()).end;
  std::erase_if(clients, [&](size_t client) { return next(client).start > first_end; });
  return clients;
}

std::vector<Prefix> ExtensionsOf(const History& history, const Prefix& prefix) {
  std::vector<Prefix> extensions;
  for (const size_t client : ClientsThatMayFollow(history, prefix.taken)) {
    Prefix longer = {prefix.taken, prefix.model, prefix.size + 1};
    const Operation& operation = history[client][longer.taken[client]++];
    if (longer.model.Apply(client, operation) != operation.reply) continue;
    // Any order that has this operation later works as well with it here.
    if (longer.model.effects() == prefix.model.effects()) return {std::move(longer)};
    extensions.push_back(std::move(longer));
  }
  return extensions;
}

void ExpectOrderlyTimes(const Timeline& timeline) {
  const auto backwards = [](const Operation& operation) { return operation.end < operation.start; };
  if (std::ranges::any_of(timeline, backwards) ||
      !std::ranges::is_sorted(timeline, {}, &Operation::end)) {
    throw std::invalid_argument("a client's times run backwards");
  }
}

std::string ExplainDeadEnd(const History& history, const Prefix& prefix) {
  constexpr size_t kShownBefore = 3;
  std::string text = absl::StrCat("No operation can follow in the state ", prefix.model.ToString());
  for (size_t client = 0; client < history.size(); ++client) {
    const size_t taken = prefix.taken[client];
    absl::StrAppend(&text, "\nclient ", client);
    for (size_t i = taken - std::min(taken, kShownBefore); i < taken; ++i)
      absl::StrAppend(&text, "\n  done ", Describe(history[client][i]));
    if (taken == history[client].size()) continue;
    const Operation& next = history[client][taken];
    absl::StrAppend(&text, "\n  next ", Describe(next), "\n    the model answers ",
                    Model(prefix.model).Apply(client, next));
  }
  return text;
}

}  // namespace

Verdict CheckHistory(const History& history, size_t most_states) {
  size_t operations = 0;
  for (const Timeline& timeline : history) {
    ExpectOrderlyTimes(timeline);
    operations += timeline.size();
  }
  Prefix longest = {std::vector<size_t>(history.size())};
  std::vector<Prefix> untried = {longest};
  absl::flat_hash_set<std::string> seen;
  while (!untried.empty()) {
    Prefix prefix = std::move(untried.back());
    untried.pop_back();
    if (prefix.size == operations) return {.linearizable = true, .states = seen.size()};
    if (!seen.insert(absl::StrJoin(prefix.taken, ",") + " " + prefix.model.ToString()).second)
      continue;
    if (seen.size() > most_states) throw std::runtime_error("the history is too hard to check");
    std::ranges::move(ExtensionsOf(history, prefix), std::back_inserter(untried));
    if (prefix.size > longest.size) longest = std::move(prefix);
  }
  return {.states = seen.size(), .explanation = ExplainDeadEnd(history, longest)};
}

}  // namespace spillway::compat::concurrency
