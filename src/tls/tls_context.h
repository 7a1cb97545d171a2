#pragma once

#include <cstdint>
#include <memory>
#include <string_view>

#include "base/status.h"
#include "tls/tls_settings.h"

struct ssl_ctx_st;

namespace spillway {

// Certificates, keys and choices, loaded and ready for use by any thread.
using TlsContext = std::shared_ptr<ssl_ctx_st>;

// Reads every file anew. An error names the option at fault.
absl::StatusOr<TlsContext> LoadTlsContext(const TlsSettings& settings);

// The same for connecting to another server, whose certificate must be signed by an authority.
absl::StatusOr<TlsContext> LoadTlsClientContext(TlsSettings settings);

// OpenSSL's options that turn off the versions which a value of tls-protocols leaves out.
absl::StatusOr<uint64_t> ExcludedTlsVersions(std::string_view protocols);

}  // namespace spillway
