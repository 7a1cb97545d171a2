#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "tls/tls_context.h"

struct x509_st;

// What the server reads from X.509 certificates.

namespace spillway {

// The option tls-auth-clients-user: the part of a client's certificate that names its user.
enum class CertificateField : uint8_t { kNone, kCommonName, kUri };

// The subject's first common name, or all URIs among its alternative names. Each name is whole,
// so one with a NUL byte inside cannot pass for a shorter one.
std::vector<std::string> NamesInCertificate(const x509_st& certificate, CertificateField field);

struct CertificateExpiry {
  std::string serial;    // in hexadecimal
  int64_t seconds_left;  // negative once the certificate has expired
};

// Of the certificate that the context shows to its peers. Nothing for a null context.
std::optional<CertificateExpiry> ExpiryOfOwnCertificate(const TlsContext& context);
// Of the authority that expires first. Those of a directory count once a handshake has used them.
std::optional<CertificateExpiry> ExpiryOfAuthorities(const TlsContext& context);

}  // namespace spillway
