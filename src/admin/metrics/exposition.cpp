#include "admin/metrics/exposition.h"

#include <absl/strings/str_replace.h>
#include <fmt/core.h>

namespace spillway {
namespace {

std::string MicrosAsSeconds(uint64_t micros) {
  return fmt::format("{}", static_cast<double>(micros) / 1e6);
}

}  // namespace

std::string MetricLabel(std::string_view name, std::string_view value) {
  return fmt::format(
      R"({}="{}")", name,
      absl::StrReplaceAll(std::string(value), {{"\\", "\\\\"}, {"\"", "\\\""}, {"\n", "\\n"}}));
}

void Exposition::Begin(std::string_view name, std::string_view help) {
  name_ = fmt::format("spillway_{}", name);
  unwritten_help_ = help;
}

void Exposition::Sample(std::string_view value, std::string_view labels) {
  Introduce(name_.ends_with("_total") ? "counter" : "gauge");
  Line("", labels, value);
}

void Exposition::Histogram(const LatencyCounts& durations, std::string_view labels) {
  constexpr int64_t kLastBound = int64_t{1} << 22;  // four seconds
  Introduce("histogram");
  const auto bucket = [&](std::string_view bound, uint64_t count) {
    Line("_bucket",
         fmt::format("{}{}{}", labels, labels.empty() ? "" : ",", MetricLabel("le", bound)),
         std::to_string(count));
  };
  for (int64_t bound = 1; bound <= kLastBound; bound *= 2) {
    bucket(MicrosAsSeconds(bound), durations.CountUpTo(bound));
  }
  bucket("+Inf", durations.count());
  Line("_sum", labels, MicrosAsSeconds(durations.total_micros));
  Line("_count", labels, std::to_string(durations.count()));
}

void Exposition::Introduce(std::string_view type) {
  if (unwritten_help_.empty()) return;
  text_ += fmt::format("# HELP {0} {1}\n# TYPE {0} {2}\n", name_, unwritten_help_, type);
  unwritten_help_ = {};
}

void Exposition::Line(std::string_view suffix, std::string_view labels, std::string_view value) {
  text_.append(name_).append(suffix);
  if (!labels.empty()) text_.append("{").append(labels).append("}");
  text_.append(" ").append(value).append("\n");
}

}  // namespace spillway
