#include "admin/info/process_info.h"

#include <sys/resource.h>
#include <sys/utsname.h>
#include <unistd.h>

#include <climits>
#include <filesystem>

#include "command/version.h"
#include "session/server_call.h"

namespace spillway {
namespace {

// What stays the same while the process runs.
InfoFields IdentityOfProcess() {
  utsname system{};
  uname(&system);
  std::error_code unknown_path;
  InfoFields fields;
  fields.Set("redis_version", kRedisVersion);
  fields.Set("spillway_version", kSpillwayVersion);
  fields.Set("redis_mode", "standalone");
  fields.Set("os", fmt::format("{} {} {}", system.sysname, system.release, system.machine));
  fields.Set("arch_bits", sizeof(void*) * CHAR_BIT);
  fields.Set("multiplexing_api", "epoll");
  fields.Set("gcc_version", fmt::format("{}.{}.{}", __GNUC__, __GNUC_MINOR__, __GNUC_PATCHLEVEL__));
  fields.Set("process_id", getpid());
  fields.Set("run_id", NewRunId());
  fields.Set("executable", std::filesystem::read_symlink("/proc/self/exe", unknown_path).string());
  return fields;
}

void ReportTimes(InfoFields& fields, int64_t now_micros, int64_t uptime_micros) {
  constexpr int64_t kSecondsPerDay = 86'400;
  const int64_t uptime = uptime_micros / 1'000'000;
  fields.Set("server_time_usec", now_micros);
  fields.Set("uptime_in_seconds", uptime);
  fields.Set("uptime_in_days", uptime / kSecondsPerDay);
}

void ReportCpuOf(int who, std::string_view suffix, InfoFields& fields) {
  const auto seconds = [](const timeval& time) {
    return fmt::format("{}.{:06}", time.tv_sec, time.tv_usec);
  };
  rusage usage{};
  getrusage(who, &usage);
  fields.Set(fmt::format("used_cpu_sys{}", suffix), seconds(usage.ru_stime));
  fields.Set(fmt::format("used_cpu_user{}", suffix), seconds(usage.ru_utime));
}

absl::Status Lolwut(ServerCall& call) {
  ArgumentReader options(call.args(1));
  if (options.Take("version", 1)) RETURN_IF_ERROR(IntegerArgument(options.Next()).status());
  return call.reply().Verbatim(
      fmt::format("Spillway ver. {}, Redis ver. {}\n", kSpillwayVersion, kRedisVersion));
}

absl::Status ModuleList(ServerCall& call) { return call.reply().Array(0); }

absl::Status RefuseModule(ServerCall& /*call*/) {
  return Error("ERR MODULE command not allowed. This server loads no modules.");
}

// Clients and tools ask which modules there are. There are never any.
void AddModuleCommands(CommandTable& table) {
  constexpr CommandFlags kLoads = kAdmin | kNoScript | kNoAsyncLoading;
  constexpr std::string_view kRefused = "Fails, since this server loads no modules.";
  // clang-format off
  table.Add(Group::kServer, {
    {"module", nullptr, Arity(-2), 0, NoKeys(), "", "Tells that there are no modules."},
    {"module|list", ModuleList, Arity(2), kAdmin | kNoScript, NoKeys(), "",
     "Returns an empty list."},
    {"module|load", RefuseModule, Arity(-3), kLoads, NoKeys(), "path [arg [arg ...]]", kRefused},
    {"module|loadex", RefuseModule, Arity(-3), kLoads, NoKeys(),
     "path [CONFIG name value] [ARGS args [args ...]]", kRefused},
    {"module|unload", RefuseModule, Arity(3), kLoads, NoKeys(), "name", kRefused},
  });
  // clang-format on
}

}  // namespace

void AddProcessInfo(Services& services, const Config& config, const WorkerPool& workers) {
  services.info.Add("Server", [&config, &workers, identity = IdentityOfProcess(),
                               started = SteadyMicros()](ServerCall& call, InfoFields& fields) {
    fields = identity;
    fields.Set("config_file", config.file());
    const int64_t port = config.Get("port").number;
    fields.Set("tcp_port", port != 0 ? port : config.Get("tls-port").number);
    ReportTimes(fields, call.engine().clock().NowMicros(), SteadyMicros() - started);
    fields.Set("hz", config.Get("hz").number);
    fields.Set("configured_hz", config.Get("hz").number);
    fields.Set("availability_zone", config.Get("availability-zone").text);
    fields.Set("worker_threads", workers.size());
    fields.Set("shards", call.engine().shard_count());
  });
  services.info.Add("CPU", [](ServerCall&, InfoFields& fields) {
    ReportCpuOf(RUSAGE_SELF, "", fields);
    ReportCpuOf(RUSAGE_CHILDREN, "_children", fields);
  });
  services.commands.Add(Group::kServer, {{"lolwut", Lolwut, Arity(-1), kReadOnly | kFast, NoKeys(),
                                          "[VERSION version]", "Returns the server's version."}});
  AddModuleCommands(services.commands);
}

}  // namespace spillway
