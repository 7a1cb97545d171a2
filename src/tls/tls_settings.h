#pragma once

#include <cstdint>
#include <string>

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

}  // namespace spillway
