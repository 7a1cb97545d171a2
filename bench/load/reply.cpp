#include "load/reply.h"

#include <array>
#include <charconv>

#include "base/text/numbers.h"
#include "load/request.h"

namespace spillway::load {
namespace {

// Negative unless the reply is a count.
int64_t CountIn(const Reply& reply) {
  return reply.type == ':' ? ParseInteger(reply.text).value_or(-1) : -1;
}

bool IsStreamId(const Reply& reply) {
  const size_t dash = reply.text.find('-');
  return reply.type == '$' && dash != std::string_view::npos &&
         ParseInteger(reply.text.substr(0, dash)) && ParseInteger(reply.text.substr(dash + 1));
}

}  // namespace

std::optional<Reply> TakeReply(std::string_view& in) {
  const size_t line_end = in.find('\n', 2);
  if (line_end == std::string_view::npos) return std::nullopt;
  Reply reply{in.front(), in.substr(1, line_end - 2)};
  size_t end = line_end + 1;
  if (reply.type == '$' && reply.text == "-1") {
    reply = {Reply::kNull, ""};
  } else if (reply.type == '$') {
    uint32_t size = 0;
    std::from_chars(reply.text.begin(), reply.text.end(), size);
    if (in.size() < end + size + 2) return std::nullopt;
    reply.text = in.substr(end, size);
    end += size_t{size} + 2;
  }
  in.remove_prefix(end);
  return reply;
}

ReplyChecker::ReplyChecker(size_t value_bytes) : filler_(ValueFiller(value_bytes)) {}

bool ReplyChecker::Accepts(const Reply& reply, Expectation expectation, uint64_t item) const {
  switch (expectation) {
    case Expectation::kOk:
      return reply.type == '+' && reply.text == "OK";
    case Expectation::kValue:
      return IsValueOf(reply, item);
    case Expectation::kValueOrNull:
      return reply.type == Reply::kNull || IsValueOf(reply, item);
    case Expectation::kAnyValue:
      return IsValue(reply);
    case Expectation::kVaried:
      return reply.type == '$' && varied_.IsOf(reply.text, item);
    case Expectation::kStreamId:
      return IsStreamId(reply);
    case Expectation::kZero:
      return CountIn(reply) == 0;
    case Expectation::kOne:
      return CountIn(reply) == 1;
    case Expectation::kZeroOrOne:
      return CountIn(reply) == 0 || CountIn(reply) == 1;
    case Expectation::kPositive:
      return CountIn(reply) > 0;
    case Expectation::kItemNumber:
      return CountIn(reply) == static_cast<int64_t>(item);
  }
  return false;
}

bool ReplyChecker::IsValue(const Reply& reply) const {
  return reply.type == '$' && reply.text.size() == kNumberDigits + filler_.size() &&
         reply.text.ends_with(filler_);
}

bool ReplyChecker::IsValueOf(const Reply& reply, uint64_t item) const {
  std::array<char, kNumberDigits> digits;
  PutNumber(digits.data(), item);
  return IsValue(reply) && reply.text.starts_with(std::string_view(digits.data(), digits.size()));
}

}  // namespace spillway::load
