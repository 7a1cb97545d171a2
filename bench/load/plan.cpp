#include "load/plan.h"

#include <array>
#include <string>
#include <utility>

#include "base/text/numbers.h"
#include "base/text/text.h"

namespace spillway::load {
namespace {

constexpr int64_t kGreatestWeight = 1000;

struct NumberSetting {
  uint64_t Plan::* field;
  int64_t least;
  int64_t most;
};

template <typename T, size_t N>
using Names = std::array<std::pair<std::string_view, T>, N>;

constexpr Names<NumberSetting, 10> kNumberSettings = {{
    {"port", {&Plan::port, 1, UINT16_MAX}},
    {"connections", {&Plan::connections, 1, 10'000}},
    {"depth", {&Plan::depth, 1, 1024}},
    {"items", {&Plan::items, 1, 1'000'000'000}},
    {"first-item", {&Plan::first_item, 0, 1'000'000'000}},
    {"group-size", {&Plan::group_size, 1, INT64_MAX}},
    {"value-bytes", {&Plan::value_bytes, kNumberDigits, 1 << 20}},
    {"seed", {&Plan::seed, 0, INT64_MAX}},
    {"requests", {&Plan::requests, 1, INT64_MAX}},
    {"milliseconds", {&Plan::milliseconds, 1, UINT32_MAX}},
}};

constexpr Names<Order, 5> kOrders = {{
    {"uniform", Order::kUniform},
    {"skewed", Order::kSkewed},
    {"zipf", Order::kZipf},
    {"sequential", Order::kSequential},
    {"scattered", Order::kScattered},
}};

constexpr Names<Expectation, 11> kExpectations = {{
    {"ok", Expectation::kOk},
    {"value", Expectation::kValue},
    {"value-or-null", Expectation::kValueOrNull},
    {"any-value", Expectation::kAnyValue},
    {"varied", Expectation::kVaried},
    {"stream-id", Expectation::kStreamId},
    {"0", Expectation::kZero},
    {"1", Expectation::kOne},
    {"0-or-1", Expectation::kZeroOrOne},
    {"positive", Expectation::kPositive},
    {"n", Expectation::kItemNumber},
}};

template <typename T, size_t N>
absl::StatusOr<T> Named(const Names<T, N>& names, std::string_view wanted) {
  for (const auto& [name, meaning] : names) {
    if (name == wanted) return meaning;
  }
  return Error("unknown name '{}'", wanted);
}

absl::StatusOr<uint64_t> NumberWithin(std::string_view text, int64_t least, int64_t most) {
  const std::optional<int64_t> number = ParseInteger(text);
  if (number && *number >= least && *number <= most) return *number;
  return Error("'{}' is not a number from {} to {}", text, least, most);
}

absl::StatusOr<Operation> ParseOperation(std::string_view text, size_t value_bytes) {
  const auto words = SplitWords(text).value_or(std::vector<std::string>());
  if (words.size() < 3) return Error("'{}' is not WEIGHT REPLY WORD...", text);
  ASSIGN_OR_RETURN(const uint64_t weight, NumberWithin(words[0], 1, kGreatestWeight));
  ASSIGN_OR_RETURN(const Expectation expectation, Named(kExpectations, words[1]));
  return Operation{weight, expectation, RequestTemplate(std::span(words).subspan(2), value_bytes)};
}

absl::Status ParseSizes(std::string_view text, VariedValues& values) {
  constexpr int64_t kLargest = VariedValues::kLargest;
  const auto words = SplitWords(text).value_or(std::vector<std::string>());
  if (words.size() != 3) return Error("'{}' is not WEIGHT LEAST MOST", text);
  ASSIGN_OR_RETURN(const uint64_t weight, NumberWithin(words[0], 1, kGreatestWeight));
  ASSIGN_OR_RETURN(const uint64_t least, NumberWithin(words[1], VariedValues::kSmallest, kLargest));
  ASSIGN_OR_RETURN(const uint64_t most,
                   NumberWithin(words[2], static_cast<int64_t>(least), kLargest));
  values.AddSizes(weight, least, most);
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<Plan> ParsePlan(std::span<const std::string_view> arguments) {
  Plan plan;
  std::vector<std::pair<std::string_view, std::string_view>> operations;
  for (const std::string_view argument : arguments) {
    const std::string_view name = argument.substr(0, argument.find('='));
    const std::string_view text = argument.substr(argument.find('=') + 1);
    if (name == "send" || name == "on-miss") {
      operations.emplace_back(name, text);  // they need value-bytes, which may come later
    } else if (name == "sizes") {
      RETURN_IF_ERROR(ParseSizes(text, plan.varied));
    } else if (name == "order") {
      ASSIGN_OR_RETURN(plan.order, Named(kOrders, text));
    } else {
      ASSIGN_OR_RETURN(const NumberSetting setting, Named(kNumberSettings, name));
      ASSIGN_OR_RETURN(plan.*setting.field, NumberWithin(text, setting.least, setting.most));
    }
  }
  for (const auto& [name, text] : operations) {
    ASSIGN_OR_RETURN(Operation operation, ParseOperation(text, plan.value_bytes));
    if (operation.request.ends_with_varied() && !plan.varied.has_sizes())
      return Error("{{varied}} needs sizes");
    if (name == "send") {
      plan.mix.push_back(std::move(operation));
    } else {
      plan.on_miss = std::move(operation);
    }
  }
  if (plan.port == 0 || plan.mix.empty()) return Error("port and send are required");
  return plan;
}

}  // namespace spillway::load
