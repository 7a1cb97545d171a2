// The options for listeners and client connections.

#include <array>

#include "base/text/numbers.h"
#include "base/text/text.h"
#include "config/options/option_groups.h"
#include "net/descriptor_limit.h"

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

// A class of clients that `text` does not name keeps its limits.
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

OptionType OutputLimitsOption() {
  return {"normal|replica|pubsub hard soft seconds ...", MergeOutputLimits, /*many_words=*/true};
}

absl::Status ApplyOutputLimits(ServerParts& server, const OptionValue& value) {
  LimitsByClass limits;
  RETURN_IF_ERROR(ReadOutputLimits(value.text, limits));
  const auto& [normal, replica, pubsub] = limits;
  server.network.settings.normal_output = normal;
  server.replication.settings().replica_output = replica;
  server.network.settings.pubsub_output = pubsub;
  return absl::OkStatus();
}

absl::Status ApplyMaxClients(ServerParts& server, const OptionValue& value) {
  if (const int64_t room = MakeRoomForClients(value.number); room < value.number) {
    return Error(
        "The operating system is not able to handle the specified number of clients, try with {}",
        room);
  }
  server.network.settings.maxclients = value.number;
  return absl::OkStatus();
}

OptionType ProtectedModeOption() {
  return {"yes|private|no", [](std::string_view text, const OptionValue& current) {
            if (!EqualsIgnoreCase(text, "private")) return YesNoOption().parse(text, current);
            return absl::StatusOr<OptionValue>(
                OptionValue{"private", static_cast<int64_t>(ProtectedMode::kPrivate)});
          }};
}

}  // namespace

std::vector<Option> ConnectionOptions() {
  return {
      {"bind", WordsOption("address ..."), "* -::*", Live(&NetworkSettings::bind),
       "Addresses to listen on. One that starts with - is skipped if the machine lacks it."},
      {"port", PortOption(), "6379", Live(&NetworkSettings::port), "The TCP port, or 0 for none."},
      {"tcp-backlog", IntegerOption(0), "511", AtStart(),
       "How many connections may wait to be accepted."},
      {"unixsocket", TextOption("path"), "", AtStart(), "A Unix socket to listen on as well."},
      {"unixsocketperm", PermissionsOption(), "0", AtStart(),
       "The Unix socket's permissions, or 0 to follow the umask."},
      {"unixsocketgroup", TextOption("name"), "", AtStart(),
       "The Unix socket's group, if not the server's own."},
      {"protected-mode", ProtectedModeOption(), "yes", Live(&NetworkSettings::protected_mode),
       "While the default user needs no password, yes refuses clients on other machines, and "
       "private those with a public address."},
      {"maxclients", IntegerOption(1, UINT32_MAX), "10000", Live(ApplyMaxClients),
       "How many clients may be connected at once."},
      {"timeout", IntegerOption(0), "0", Live(&NetworkSettings::timeout),
       "Seconds after which an idle client is disconnected, or 0 for never."},
      {"tcp-keepalive", IntegerOption(0), "300", Live(&NetworkSettings::tcp_keepalive),
       "Seconds of silence after which a new client is probed, or 0 for never."},
      {"io-uring", YesNoOption(), "yes", Live(&NetworkSettings::io_uring),
       "Reads and writes many clients' sockets with one system call, where the kernel allows it."},
      {"proto-max-bulk-len", BytesOption(1 << 20), "512mb",
       Live(&CommandSettings::proto_max_bulk_len), "The largest argument or string."},
      {"client-query-buffer-limit", BytesOption(1 << 20), "1gb",
       Live(&NetworkSettings::client_query_buffer_limit),
       "Disconnects a client whose waiting requests take more than this."},
      {"client-output-buffer-limit", OutputLimitsOption(),
       "normal 0 0 0 replica 256mb 64mb 60 pubsub 32mb 8mb 60", Live(ApplyOutputLimits),
       "Disconnects a client whose unread replies pass hard, or stay past soft for seconds."},
  };
}

}  // namespace spillway
