#include "tool/console.h"

namespace spillway {
namespace {

constexpr std::string_view kEraseLine = "\r\x1b[K";

}  // namespace

void Console::Complain(std::string_view message) {
  Print(err_, OneLine(fmt::format("spillway-tool: {}", message)));
}

void Console::Progress(std::string_view stage, double share) {
  const auto percent = static_cast<int>(100 * share);
  if (!shows_progress_ || (percent == percent_ && stage == stage_)) return;
  stage_ = stage;
  percent_ = percent;
  err_ << kEraseLine << stage << ": " << percent << '%' << std::flush;
}

void Console::Progress(std::string_view stage, uint64_t done, uint64_t total) {
  Progress(stage, total == 0 ? 1 : static_cast<double>(done) / static_cast<double>(total));
}

void Console::Print(std::ostream& stream, std::string_view line) {
  if (!std::exchange(stage_, {}).empty()) err_ << kEraseLine << std::flush;
  stream << line << '\n' << std::flush;
}

}  // namespace spillway
