#include "embed/failures.h"

namespace spillway::embed {
namespace {

std::string_view FileErrorCode(const absl::Status& error) {
  if (absl::IsDataLoss(error)) return "DAMAGED";
  if (Message(error).ends_with("is in use by another process")) return "INUSE";
  return "IOERR";
}

}  // namespace

Status FileStatus(const absl::Status& outcome) {
  if (outcome.ok()) return {};
  return Failure(fmt::format("{} {}", FileErrorCode(outcome), Message(outcome)));
}

Failure ClosedFailure() { return Failure("CLOSED The store has been closed"); }

}  // namespace spillway::embed
