#include "support/instance.h"

#include "base/text/numbers.h"
#include "base/text/text.h"
#include "scripting/scripting.h"
#include "support/values.h"

namespace spillway::fuzz {
namespace {

// Strict, and independent of the product's readers.
bool TakeReply(std::string_view& rest) {
  const size_t end = rest.find_first_of("\r\n");
  if (end == 0 || end == std::string_view::npos || rest.substr(end, 2) != "\r\n") return false;
  const char marker = rest.front();
  const std::string_view line = rest.substr(1, end - 1);
  rest.remove_prefix(end + 2);
  const auto is = [marker](std::string_view any) { return any.find(marker) < any.size(); };
  if (is("+-(")) return true;
  if (is("_")) return line.empty();
  if (is("#")) return line == "t" || line == "f";
  if (is(",")) return ParseDouble(line) || line.ends_with("nan");
  const std::optional<int64_t> number = ParseInteger(line);
  if (!number || is(":")) return number.has_value();
  if (*number < 0) return *number == -1 && is("$*");
  if (is("$=")) {
    const bool whole = *number <= std::ssize(rest) && rest.substr(*number, 2) == "\r\n";
    if (whole) rest.remove_prefix(*number + 2);
    return whole;
  }
  for (int64_t left = is("%") ? 2 * *number : *number; left > 0; --left) {
    if (!TakeReply(rest)) return false;
  }
  return is("*~>%");
}

// Pushes do not count.
size_t CountReplies(std::string_view output) {
  size_t count = 0;
  for (std::string_view rest = output; !rest.empty();) {
    if (rest.front() != '>') ++count;
    if (!TakeReply(rest)) Fail("a reply is malformed: " + Quoted(output));
  }
  return count;
}

}  // namespace

Instance::Instance() : load_functions(AddScripting(services, logger)) {
  engine.settings().packing = TightLimits();
  // What a small request may ask for, such as with SETRANGE, is bounded by these.
  services.settings.proto_max_bulk_len = 16 << 10;
  services.settings.script_memory_limit = 16 << 20;
}

Client::Client(Instance& instance)
    : dispatcher_(instance.dispatcher),
      session_({.id = instance.services.clients.NewId(), .connected_at = instance.clock.Now()},
               *this) {
  dispatcher_.Connect(session_);
}

std::string Client::Call(const Texts& words) {
  Flush();
  const std::vector<std::string_view> views(words.begin(), words.end());
  Request request{.args = views};
  ByteBuffer output;
  dispatcher_.Prepare(session_, {&request, 1});
  dispatcher_.Execute(session_, request, output);
  const bool held_back = session_.waiting.any();
  session_.waiting.Resume();  // by CLIENT PAUSE: the request is dropped
  dispatcher_.Rest(session_);

  const size_t replies = CountReplies(output.view());
  // SUBSCRIBE and its kind answer once for each channel, also from inside EXEC.
  const Command* const command = request.command;
  const bool any_count =
      command != nullptr &&
      (command->has(kRunsQueue) || (command->has(kPubSub) && command->has(kWhileSubscribed)));
  if (!any_count && !ended() && !session_.monitoring && replies != (held_back ? 0 : 1))
    Fail(fmt::format("{} has {} replies: {}", words[0], replies, Quoted(output.view())));
  return std::string(output.view());
}

void Client::Flush() {
  if (session_.waiting.blocked()) dispatcher_.TimeOut(session_);
  ByteBuffer mail;
  session_.CollectMail(mail);
  CountReplies(mail.view());
  Require(!session_.waiting.blocked() || ended(), "a client stays blocked after its timeout");
}

}  // namespace spillway::fuzz
