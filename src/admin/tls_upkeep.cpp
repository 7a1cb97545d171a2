#include "admin/tls_upkeep.h"

#include <sys/stat.h>

#include <filesystem>
#include <mutex>
#include <optional>
#include <string_view>
#include <utility>
#include <vector>

#include <fmt/core.h>

#include "tls/certificates.h"

namespace spillway {
namespace {

void ReportCertificates(const TlsPort& tls, InfoFields& fields) {
  const auto report = [&](std::string_view whose, const std::optional<CertificateExpiry>& expiry) {
    fields.Set(fmt::format("tls_{}_cert_serial", whose), expiry ? expiry->serial : "none");
    fields.Set(fmt::format("tls_{}_cert_expires_in_seconds", whose),
               expiry ? expiry->seconds_left : 0);
  };
  const TlsContext server = tls.ForClients();
  TlsContext client = tls.ForReplication();
  if (client == nullptr) client = tls.ForMigration();
  report("server", ExpiryOfOwnCertificate(server));
  report("client", ExpiryOfOwnCertificate(client));
  report("ca", ExpiryOfAuthorities(server != nullptr ? server : client));
}

// A text that differs once any file that the settings name has been written or replaced.
std::string VersionsOfFiles(const TlsSettings& settings) {
  std::vector<std::string> paths = {settings.cert_file,        settings.key_file,
                                    settings.client_cert_file, settings.client_key_file,
                                    settings.ca_cert_file,     settings.dh_params_file};
  std::error_code error;
  for (std::filesystem::directory_iterator entry(settings.ca_cert_dir, error), end; entry != end;
       entry.increment(error)) {
    paths.push_back(entry->path());
  }
  std::string versions;
  for (const std::string& path : paths) {
    if (struct stat file{}; stat(path.c_str(), &file) == 0)
      versions += fmt::format("{} {}.{}\n", file.st_ino, file.st_ctim.tv_sec, file.st_ctim.tv_nsec);
  }
  return versions;
}

}  // namespace

TlsUpkeep::TlsUpkeep(Config& config, ServerParts& server) : config_(config), server_(server) {
  server.services.info.AddOnRequest("TLS",
                                    [&tls = server.network.tls](ServerCall&, InfoFields& fields) {
                                      ReportCertificates(tls, fields);
                                    });
}

// A reload ends the resumption of sessions, so it is left out while the files stay the same.
void TlsUpkeep::ReloadIfChanged() {
  const int64_t interval = server_.network.settings.tls_auto_reload_interval;
  if (interval == 0 || (SteadyMicros() - checked_micros_) / 1'000'000 < interval) return;
  checked_micros_ = SteadyMicros();
  const std::unique_lock lock = config_.HoldChanges();
  TlsPort& tls = server_.network.tls;
  std::string versions = VersionsOfFiles(tls.settings());
  if (versions == loaded_versions_) return;
  if (const absl::Status reloaded = tls.Reload(absl::OkStatus); !reloaded.ok()) {
    server_.logger.Log(LogLevel::kWarning,
                       "Could not reload the TLS certificates, so the old ones stay in use: {}",
                       Message(reloaded));
    return;
  }
  loaded_versions_ = std::move(versions);
  server_.logger.Log(LogLevel::kVerbose, "Reloaded the TLS certificates");
}

}  // namespace spillway
