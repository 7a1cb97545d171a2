#include "tls/tls_context.h"

#include <openssl/err.h>
#include <openssl/pem.h>
#include <openssl/ssl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <system_error>
#include <utility>

#include "base/memory/bytes.h"
#include "base/text/text.h"

namespace spillway {
namespace {

using OwnedBio = std::unique_ptr<BIO, decltype(&BIO_free)>;
using OwnedKey = std::unique_ptr<EVP_PKEY, decltype(&EVP_PKEY_free)>;

// An option's value, for errors that name both.
struct TlsInput {
  absl::Status Fault(std::string_view why) const {
    ERR_clear_error();
    return Error("{} {}: {}", option, Quoted(value), why);
  }
  absl::Status FaultFromOpenSsl(std::string_view what) const {
    return Fault(fmt::format("{} ({})", what, TakeTlsError()));
  }

  // OpenSSL would wait for ever on a pipe, and takes a directory that is not there.
  absl::Status CheckPath(mode_t kind = S_IFREG) const {
    if (value.empty()) return Error("{} must be set to use TLS", option);
    if (value.find('\0') != std::string::npos) return Fault("not a path");
    struct stat found{};
    if (stat(value.c_str(), &found) != 0 ||
        access(value.c_str(), kind == S_IFDIR ? X_OK : R_OK) != 0) {
      return Fault(std::generic_category().message(errno));
    }
    if ((found.st_mode & S_IFMT) == kind) return absl::OkStatus();
    return Fault(kind == S_IFDIR ? "not a directory" : "not a regular file");
  }

  absl::StatusOr<OwnedBio> Open() const {
    RETURN_IF_ERROR(CheckPath());
    OwnedBio file(BIO_new_file(value.c_str(), "r"), BIO_free);
    if (file == nullptr) return Fault(TakeTlsError());
    return file;
  }

  std::string_view option;
  const std::string& value;
};

// Hands OpenSSL the passphrase of a key, and notes whether it needed one.
struct Passphrase {
  // OpenSSL's own callback would wait for an answer on the terminal.
  static int Give(char* buffer, int size, int /*for_writing*/, void* passphrase) {
    if (passphrase == nullptr) return -1;
    auto& self = *static_cast<Passphrase*>(passphrase);
    self.asked_for = true;
    if (self.text.empty() || std::cmp_greater(self.text.size(), size)) return -1;
    CopyBytes(self.text, buffer);
    return static_cast<int>(self.text.size());
  }

  std::string_view text;
  bool asked_for = false;
};

absl::Status ChooseCiphers(SSL_CTX* context, const TlsSettings& settings) {
  ASSIGN_OR_RETURN(const uint64_t excluded, ExcludedTlsVersions(settings.protocols));
  SSL_CTX_set_options(context, excluded);
  if (settings.prefer_server_ciphers) SSL_CTX_set_options(context, SSL_OP_CIPHER_SERVER_PREFERENCE);
  if (!settings.ciphers.empty() &&
      SSL_CTX_set_cipher_list(context, settings.ciphers.c_str()) != 1) {
    return TlsInput{"tls-ciphers", settings.ciphers}.Fault("names no cipher of TLS 1.2 or older");
  }
  if (!settings.ciphersuites.empty() &&
      SSL_CTX_set_ciphersuites(context, settings.ciphersuites.c_str()) != 1) {
    return TlsInput{"tls-ciphersuites", settings.ciphersuites}.Fault("names no suite of TLS 1.3");
  }
  return absl::OkStatus();
}

absl::Status LoadCertificate(SSL_CTX* context, const TlsSettings& settings) {
  const TlsInput input{"tls-cert-file", settings.cert_file};
  RETURN_IF_ERROR(input.CheckPath());
  if (SSL_CTX_use_certificate_chain_file(context, input.value.c_str()) == 1)
    return absl::OkStatus();
  return input.FaultFromOpenSsl("holds no usable certificate in PEM format");
}

absl::Status LoadPrivateKey(SSL_CTX* context, const TlsSettings& settings) {
  const TlsInput input{"tls-key-file", settings.key_file};
  ASSIGN_OR_RETURN(const OwnedBio file, input.Open());
  Passphrase passphrase{settings.key_file_pass};
  const OwnedKey key(PEM_read_bio_PrivateKey(file.get(), nullptr, Passphrase::Give, &passphrase),
                     EVP_PKEY_free);
  if (key == nullptr && !passphrase.asked_for) {
    return input.Fault("holds no private key in PEM format");
  }
  if (key == nullptr) {
    return input.Fault(passphrase.text.empty() ? "the key is encrypted: set tls-key-file-pass"
                                               : "tls-key-file-pass does not decrypt the key");
  }
  if (X509_check_private_key(SSL_CTX_get0_certificate(context), key.get()) != 1) {
    return input.Fault(
        fmt::format("not the key of the first certificate in {}", Quoted(settings.cert_file)));
  }
  if (SSL_CTX_use_PrivateKey(context, key.get()) == 1) return absl::OkStatus();
  return input.FaultFromOpenSsl("the key cannot be used");
}

absl::Status LoadAuthorities(SSL_CTX* context, const TlsSettings& settings) {
  if (const TlsInput input{"tls-ca-cert-file", settings.ca_cert_file}; !input.value.empty()) {
    RETURN_IF_ERROR(input.CheckPath());
    if (SSL_CTX_load_verify_file(context, input.value.c_str()) != 1)
      return input.FaultFromOpenSsl("holds no usable certificate in PEM format");
  }
  if (const TlsInput input{"tls-ca-cert-dir", settings.ca_cert_dir}; !input.value.empty()) {
    RETURN_IF_ERROR(input.CheckPath(S_IFDIR));
    if (SSL_CTX_load_verify_dir(context, input.value.c_str()) != 1)
      return input.Fault(TakeTlsError());
  }
  if (settings.auth_clients == ClientCertificates::kIgnored) return absl::OkStatus();
  if (settings.ca_cert_file.empty() && settings.ca_cert_dir.empty()) {
    return Error("tls-ca-cert-file or tls-ca-cert-dir must be set, unless tls-auth-clients is no");
  }
  const bool required = settings.auth_clients == ClientCertificates::kRequired;
  SSL_CTX_set_verify(context, SSL_VERIFY_PEER | (required ? SSL_VERIFY_FAIL_IF_NO_PEER_CERT : 0),
                     nullptr);
  return absl::OkStatus();
}

absl::Status LoadDhParameters(SSL_CTX* context, const TlsSettings& settings) {
  const TlsInput input{"tls-dh-params-file", settings.dh_params_file};
  if (input.value.empty()) {
    SSL_CTX_set_dh_auto(context, 1);
    return absl::OkStatus();
  }
  ASSIGN_OR_RETURN(const OwnedBio file, input.Open());
  EVP_PKEY* const found = PEM_read_bio_Parameters(file.get(), nullptr);
  const OwnedKey parameters(found, EVP_PKEY_free);
  if (found == nullptr || EVP_PKEY_is_a(found, "DH") + EVP_PKEY_is_a(found, "DHX") == 0) {
    return input.Fault("holds no DH parameters in PEM format");
  }
  if (SSL_CTX_set0_tmp_dh_pkey(context, found) != 1)
    return input.FaultFromOpenSsl("the parameters cannot be used");
  EVP_PKEY_up_ref(found);  // for the context, which has taken a reference over
  return absl::OkStatus();
}

void SetUpResumption(SSL_CTX* context, const TlsSettings& settings) {
  // Without a name, a client that has shown a certificate fails when it tries to resume.
  constexpr std::string_view kName = "spillway";
  SSL_CTX_set_session_id_context(context, reinterpret_cast<const unsigned char*>(kName.data()),
                                 kName.size());
  if (settings.session_caching) {
    SSL_CTX_set_session_cache_mode(context, SSL_SESS_CACHE_SERVER);
    SSL_CTX_sess_set_cache_size(context, settings.session_cache_size);
    SSL_CTX_set_timeout(context, settings.session_cache_timeout);
  } else {
    SSL_CTX_set_session_cache_mode(context, SSL_SESS_CACHE_OFF);
    SSL_CTX_set_options(context, SSL_OP_NO_TICKET);
    SSL_CTX_set_num_tickets(context, 0);
  }
}

absl::StatusOr<TlsContext> LoadContext(const SSL_METHOD* method, const TlsSettings& settings) {
  ERR_clear_error();
  TlsContext context(SSL_CTX_new(method), SSL_CTX_free);
  if (context == nullptr) return Error("Could not set up TLS: {}", TakeTlsError());
  // A second handshake would run on a worker, where it would delay other clients.
  SSL_CTX_set_options(context.get(), SSL_OP_NO_RENEGOTIATION | SSL_OP_NO_COMPRESSION);
  SSL_CTX_set_mode(context.get(), SSL_MODE_RELEASE_BUFFERS);
  SSL_CTX_set_default_passwd_cb(context.get(), Passphrase::Give);
  SetUpResumption(context.get(), settings);
  // Ciphers come first, since they may set the security level by which the rest is judged.
  for (const auto step :
       {ChooseCiphers, LoadCertificate, LoadPrivateKey, LoadAuthorities, LoadDhParameters}) {
    RETURN_IF_ERROR(step(context.get(), settings));
  }
  return context;
}

}  // namespace

std::string TakeTlsError() {
  const auto code = ERR_peek_error();
  ERR_clear_error();
  if (ERR_SYSTEM_ERROR(code)) return std::generic_category().message(ERR_GET_REASON(code));
  const char* const reason = code == 0 ? nullptr : ERR_reason_error_string(code);
  return reason == nullptr ? "OpenSSL gives no reason" : reason;
}

absl::StatusOr<TlsContext> LoadTlsContext(const TlsSettings& settings) {
  return LoadContext(TLS_server_method(), settings);
}

absl::StatusOr<TlsContext> LoadTlsClientContext(TlsSettings settings) {
  if (settings.ca_cert_file.empty() && settings.ca_cert_dir.empty())
    return Error(
        "tls-ca-cert-file or tls-ca-cert-dir must be set with tls-replication or tls-cluster");
  settings.auth_clients = ClientCertificates::kRequired;
  settings.session_caching = false;
  if (settings.client_cert_file.empty()) return LoadContext(TLS_client_method(), settings);
  settings.cert_file = settings.client_cert_file;
  settings.key_file = settings.client_key_file;
  settings.key_file_pass = settings.client_key_file_pass;
  absl::StatusOr<TlsContext> context = LoadContext(TLS_client_method(), settings);
  if (context.ok()) return context;
  return Error("with the tls-client-* options in place of the server's: {}",
               Message(context.status()));
}

absl::StatusOr<uint64_t> ExcludedTlsVersions(std::string_view protocols) {
  using Version = std::pair<std::string_view, uint64_t>;
  constexpr auto kVersions = std::to_array<Version>({{"tlsv1", SSL_OP_NO_TLSv1},
                                                     {"tlsv1.1", SSL_OP_NO_TLSv1_1},
                                                     {"tlsv1.2", SSL_OP_NO_TLSv1_2},
                                                     {"tlsv1.3", SSL_OP_NO_TLSv1_3}});
  auto names = SplitWords(LowerCase(protocols)).value_or(std::vector<std::string>{"unreadable"});
  if (names.empty()) names = {"tlsv1.2", "tlsv1.3"};
  uint64_t excluded = SSL_OP_NO_SSL_MASK;
  for (const std::string_view name : names) {
    const auto* const version = std::ranges::find(kVersions, name, &Version::first);
    if (version == kVersions.end()) {
      return Error("argument(s) must be among the following: TLSv1, TLSv1.1, TLSv1.2, TLSv1.3");
    }
    excluded &= ~version->second;
  }
  return excluded;
}

}  // namespace spillway
