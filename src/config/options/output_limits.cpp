#include "config/options/output_limits.h"

#include <array>

#include "base/text/numbers.h"
#include "base/text/text.h"
#include "replication/replication.h"

namespace spillway {
namespace {

constexpr std::array<std::string_view, 3> kClientClasses = {"normal", "slave", "pubsub"};
using LimitsByClass = std::array<OutputLimit, kClientClasses.size()>;

absl::Status ReadOutputLimits(std::string_view text, LimitsByClass& limits) {
  const std::optional<std::vector<std::string>> words = SplitWords(text);
  if (!words || words->size() % 4 != 0) {
    return Error("Wrong number of arguments in buffer limit configuration.");
  }
  for (auto group = words->begin(); group != words->end(); group += 4) {
    const std::string name = LowerCase(group[0]);
    const auto* found = std::ranges::find(kClientClasses, name == "replica" ? "slave" : name);
    if (found == kClientClasses.end()) {
      return Error("Invalid client class specified in buffer limit configuration.");
    }
    const std::optional<int64_t> hard = ParseBytes(group[1]);
    const std::optional<int64_t> soft = ParseBytes(group[2]);
    const int64_t seconds = ParseInteger(group[3]).value_or(-1);
    if (!hard || !soft || seconds < 0 || seconds > INT32_MAX) {
      return Error("Error in hard, soft or soft_seconds setting in buffer limit configuration.");
    }
    limits[found - kClientClasses.begin()] = {*hard, *soft, seconds};
  }
  return absl::OkStatus();
}

absl::StatusOr<OptionValue> MergeOutputLimits(std::string_view text, const OptionValue& current) {
  LimitsByClass limits;
  RETURN_IF_ERROR(ReadOutputLimits(current.text, limits));
  RETURN_IF_ERROR(ReadOutputLimits(text, limits));
  OptionValue merged;
  for (size_t i = 0; i < limits.size(); ++i) {
    merged.text +=
        fmt::format("{}{} {} {} {}", i == 0 ? "" : " ", kClientClasses[i], limits[i].hard.get(),
                    limits[i].soft.get(), limits[i].soft_seconds.get());
  }
  return merged;
}

}  // namespace

OptionType OutputLimitsOption() {
  return {"normal|replica|pubsub hard soft seconds ...", MergeOutputLimits, /*many_words=*/true};
}

absl::Status ApplyOutputLimits(NetworkContext& server, const OptionValue& value) {
  LimitsByClass limits;
  RETURN_IF_ERROR(ReadOutputLimits(value.text, limits));
  const auto& [normal, replica, pubsub] = limits;
  server.settings.normal_output = normal;
  server.replication.settings().replica_output = replica;
  server.settings.pubsub_output = pubsub;
  return absl::OkStatus();
}

}  // namespace spillway
