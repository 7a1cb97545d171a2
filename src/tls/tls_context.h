#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>

#include "base/status.h"

struct ssl_ctx_st;

namespace spillway {

enum class ClientCertificates : uint8_t { kIgnored, kOptional, kRequired };

// Redis's options of these names, after "tls-". An empty text leaves the choice to OpenSSL.
struct TlsSettings {
  int64_t port = 0;
  std::string cert_file;
  std::string key_file;
  std::string key_file_pass;
  std::string client_cert_file;
  std::string client_key_file;
  std::string client_key_file_pass;
  bool replication = false;
  bool cluster = false;
  std::string ca_cert_file;
  std::string ca_cert_dir;
  ClientCertificates auth_clients = ClientCertificates::kRequired;
  std::string protocols;
  std::string ciphers;
  std::string ciphersuites;
  bool prefer_server_ciphers = false;
  std::string dh_params_file;
  bool session_caching = true;
  int64_t session_cache_size = 0;
  int64_t session_cache_timeout = 0;
};

// Empties this thread's queue of OpenSSL errors, and returns the first one's reason: those that
// follow only tell who passed it on.
std::string TakeTlsError();

// Certificates, keys and choices, loaded and ready for use by any thread.
using TlsContext = std::shared_ptr<ssl_ctx_st>;

// Makes a context for accepting clients, and reads every file anew. An error names the option at
// fault.
absl::StatusOr<TlsContext> LoadTlsContext(const TlsSettings& settings);

// Makes a context for connecting to another server, whose certificate must be signed by an
// authority.
absl::StatusOr<TlsContext> LoadTlsClientContext(TlsSettings settings);

// OpenSSL's options that turn off the versions which a value of tls-protocols leaves out.
absl::StatusOr<uint64_t> ExcludedTlsVersions(std::string_view protocols);

}  // namespace spillway
