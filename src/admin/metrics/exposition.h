#pragma once

#include <string>
#include <string_view>
#include <utility>

#include "base/latency.h"

namespace spillway {

// name="value", escaped.
std::string MetricLabel(std::string_view name, std::string_view value);

// Writes Prometheus's text format, version 0.0.4.
class Exposition {
 public:
  // Begins a metric, which is left out unless a sample follows. Its name gets the prefix
  // "spillway_". It is a counter if that ends in "_total".
  void Begin(std::string_view name, std::string_view help);
  // `labels` are from MetricLabel, with commas between them.
  void Sample(std::string_view value, std::string_view labels = "");
  // In seconds, with a bucket for each power of two of microseconds.
  void Histogram(const LatencyCounts& durations, std::string_view labels = "");

  std::string Take() { return std::move(text_); }

 private:
  void Introduce(std::string_view type);
  void Line(std::string_view suffix, std::string_view labels, std::string_view value);

  std::string text_;
  std::string name_;
  std::string_view unwritten_help_;
};

}  // namespace spillway
