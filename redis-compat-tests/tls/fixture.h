#pragma once

#include <optional>
#include <string>

#include "harness/server.h"
#include "tls/tls_client.h"

namespace spillway::compat {

// A directory of certificates made for one test, and a server that uses them. It starts with "ca",
// and "server" and "client" signed by that. Each is a .crt and a .key file.
class TlsFixture {
 public:
  TlsFixture();

  std::string Path(const std::string& name) const { return files.PathOf(name); }
  // Runs the openssl program in the directory.
  void OpenSsl(const std::string& arguments) const;
  // Without a `signer` it signs itself.
  void MakeCertificate(const std::string& name, const std::string& signer = "",
                       const std::string& key = "ec -pkeyopt ec_paramgen_curve:P-256") const;

  // What turns TLS on, and then `more`.
  Flags TlsFlags(const Flags& more = {}) const;
  // Also connects `admin`, to the plain port.
  void Start(const Flags& more = {});
  Reply Admin(const std::string& line) { return (*admin)(line); }
  // With `options`.
  TlsClient Connect() const { return {port.number(), options}; }

  const TemporaryDirectory files;
  const ReservedPort port;
  TlsClientOptions options{Path("ca.crt"), Path("client")};
  std::optional<Server> server;
  std::optional<Client> admin;
};

}  // namespace spillway::compat
