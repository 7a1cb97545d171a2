#include "tls/certificates.h"

#include <openssl/ssl.h>
#include <openssl/x509v3.h>

#include <memory>
#include <span>
#include <utility>

#include <fmt/format.h>

namespace spillway {
namespace {

void AppendAsUtf8(const ASN1_STRING* text, std::vector<std::string>& names) {
  unsigned char* bytes = nullptr;
  const int size = ASN1_STRING_to_UTF8(&bytes, text);
  if (size > 0) names.emplace_back(reinterpret_cast<const char*>(bytes), size);
  OPENSSL_free(bytes);
}

CertificateExpiry ExpiryOfCertificate(const X509* certificate) {
  constexpr int64_t kSecondsPerDay = 86'400;
  int days = 0;
  int seconds = 0;
  ASN1_TIME_diff(&days, &seconds, /*from=*/nullptr, X509_get0_notAfter(certificate));
  const ASN1_INTEGER* const serial = X509_get0_serialNumber(certificate);
  const std::span bytes(ASN1_STRING_get0_data(serial), ASN1_STRING_length(serial));
  return {fmt::format("{:02X}", fmt::join(bytes, "")), days * kSecondsPerDay + seconds};
}

}  // namespace

std::vector<std::string> NamesInCertificate(const X509& certificate, CertificateField field) {
  std::vector<std::string> names;
  if (field == CertificateField::kCommonName) {
    const X509_NAME* const subject = X509_get_subject_name(&certificate);
    if (const int index = X509_NAME_get_index_by_NID(subject, NID_commonName, -1); index >= 0)
      AppendAsUtf8(X509_NAME_ENTRY_get_data(X509_NAME_get_entry(subject, index)), names);
  } else if (field == CertificateField::kUri) {
    const std::unique_ptr<GENERAL_NAMES, decltype(&GENERAL_NAMES_free)> alternatives(
        static_cast<GENERAL_NAMES*>(
            X509_get_ext_d2i(&certificate, NID_subject_alt_name, nullptr, nullptr)),
        GENERAL_NAMES_free);
    for (int i = 0; i < sk_GENERAL_NAME_num(alternatives.get()); ++i) {
      const GENERAL_NAME* const name = sk_GENERAL_NAME_value(alternatives.get(), i);
      if (name->type == GEN_URI) AppendAsUtf8(name->d.uniformResourceIdentifier, names);
    }
  }
  return names;
}

std::optional<CertificateExpiry> ExpiryOfOwnCertificate(const TlsContext& context) {
  if (context == nullptr) return std::nullopt;
  return ExpiryOfCertificate(SSL_CTX_get0_certificate(context.get()));
}

std::optional<CertificateExpiry> ExpiryOfAuthorities(const TlsContext& context) {
  if (context == nullptr) return std::nullopt;
  STACK_OF(X509)* const all = X509_STORE_get1_all_certs(SSL_CTX_get_cert_store(context.get()));
  std::optional<CertificateExpiry> first;
  for (int i = 0; i < sk_X509_num(all); ++i) {
    CertificateExpiry expiry = ExpiryOfCertificate(sk_X509_value(all, i));
    if (!first || expiry.seconds_left < first->seconds_left) first = std::move(expiry);
  }
  sk_X509_pop_free(all, X509_free);
  return first;
}

}  // namespace spillway
