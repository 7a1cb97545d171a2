// The options for users, their rights, and TLS.

#include "config/option_values.h"
#include "config/options/option_groups.h"

namespace spillway {
namespace {

absl::StatusOr<OptionValue> ParseTlsVersions(std::string_view text, const OptionValue&) {
  RETURN_IF_ERROR(ExcludedTlsVersions(text).status());
  return OptionValue{std::string(text)};
}

}  // namespace

std::vector<Option> AclOptions() {
  return {
      // CONFIG SET applies it last: undoing it could not bring back the passwords that it replaced.
      {"requirepass", Secret(TextOption("password")), "", OptionEffect{OptionEffect::Kind::kLive},
       "The password of the default user."},
      {"aclfile", TextOption("path"), "", AtStart(),
       "A file of users, read at the start and by ACL LOAD, and written by ACL SAVE."},
      {"acl-pubsub-default", ChoiceOption({{"allchannels", 1}, {"resetchannels", 0}}),
       "resetchannels", Live(&Users::all_channels_by_default),
       "The channels that a new user or selector starts with."},
      {"acllog-max-len", CountOption(), "128", Live(&DenialLog::max_len),
       "How many entries ACL LOG keeps."},
      {"enable-debug-command",
       ChoiceOption({{"no", DebugAccess::kNobody},
                     {"yes", DebugAccess::kEverybody},
                     {"local", DebugAccess::kLocal}}),
       "no", AtStart(), "Allows DEBUG, with local only over loopback and the Unix socket."},
  };
}

// These only store their values. TlsPort::Reload puts them into effect together.
std::vector<Option> TlsOptions() {
  using enum ClientCertificates;
  return {
      {"tls-port", PortOption(), "0", Live(&TlsSettings::port),
       "The TCP port for TLS, or 0 for none."},
      {"tls-cert-file", TextOption("path"), "", Live(&TlsSettings::cert_file),
       "The server's certificate, followed by any intermediate ones, in PEM format."},
      {"tls-key-file", TextOption("path"), "", Live(&TlsSettings::key_file),
       "The certificate's private key, in PEM format."},
      {"tls-key-file-pass", Secret(TextOption("password")), "", Live(&TlsSettings::key_file_pass),
       "The passphrase of that key, if it is encrypted."},
      {"tls-replication", YesNoOption(), "no", Live(&TlsSettings::replication),
       "Connects to a primary over TLS, and announces tls-port to it."},
      {"tls-cluster", YesNoOption(), "no", Live(&TlsSettings::cluster),
       "Makes MIGRATE connect over TLS."},
      {"tls-client-cert-file", TextOption("path"), "", Live(&TlsSettings::client_cert_file),
       "The certificate for connecting to other servers, if not that of tls-cert-file."},
      {"tls-client-key-file", TextOption("path"), "", Live(&TlsSettings::client_key_file),
       "The private key of that certificate."},
      {"tls-client-key-file-pass", Secret(TextOption("password")), "",
       Live(&TlsSettings::client_key_file_pass), "The passphrase of that key, if it is encrypted."},
      {"tls-auth-clients",
       ChoiceOption({{"no", kIgnored}, {"yes", kRequired}, {"optional", kOptional}}), "yes",
       Live(&TlsSettings::auth_clients),
       "Whether clients need a certificate. With optional, one that is shown must be valid."},
      {"tls-auth-clients-user",
       ChoiceOption({{"CN", CertificateField::kCommonName},
                     {"URI", CertificateField::kUri},
                     {"off", CertificateField::kNone}}),
       "off", Live(&NetworkSettings::tls_auth_clients_user),
       "Logs a client in as the user that this part of its certificate names."},
      {"tls-auto-reload-interval", IntegerOption(0), "0",
       Live(&NetworkSettings::tls_auto_reload_interval),
       "Seconds between checks for changed certificate files, or 0 for none."},
      {"tls-ca-cert-file", TextOption("path"), "", Live(&TlsSettings::ca_cert_file),
       "The authorities that sign the certificates of clients and peers, in PEM format."},
      {"tls-ca-cert-dir", TextOption("path"), "", Live(&TlsSettings::ca_cert_dir),
       "A directory of such authorities, prepared by openssl rehash."},
      {"tls-protocols", OptionType{"version ...", ParseTlsVersions, /*many_words=*/true}, "",
       Live(&TlsSettings::protocols),
       "Any of TLSv1, TLSv1.1, TLSv1.2 and TLSv1.3. Empty means the last two."},
      {"tls-ciphers", TextOption("list"), "", Live(&TlsSettings::ciphers),
       "The ciphers for TLS 1.2 and older, in OpenSSL's syntax."},
      {"tls-ciphersuites", TextOption("list"), "", Live(&TlsSettings::ciphersuites),
       "The cipher suites for TLS 1.3, separated by colons."},
      {"tls-prefer-server-ciphers", YesNoOption(), "no", Live(&TlsSettings::prefer_server_ciphers),
       "Chooses the cipher in the server's order instead of the client's."},
      {"tls-dh-params-file", TextOption("path"), "", Live(&TlsSettings::dh_params_file),
       "The parameters for DHE ciphers, in place of OpenSSL's."},
      {"tls-session-caching", YesNoOption(), "yes", Live(&TlsSettings::session_caching),
       "Lets a client that reconnects resume its TLS session."},
      {"tls-session-cache-size", IntegerOption(0), "20480", Live(&TlsSettings::session_cache_size),
       "How many sessions are kept for clients that use no tickets, or 0 for no limit."},
      {"tls-session-cache-timeout", IntegerOption(0), "300",
       Live(&TlsSettings::session_cache_timeout), "Seconds for which a session can be resumed."},
  };
}

}  // namespace spillway
