#include "tls/fixture.h"

#include <stdexcept>

#include <fmt/core.h>

namespace spillway::compat {

TlsFixture::TlsFixture() {
  MakeCertificate("ca");
  MakeCertificate("server", "ca");
  MakeCertificate("client", "ca");
}

void TlsFixture::OpenSsl(const std::string& arguments) const {
  const Outcome outcome =
      RunProgram({"sh", "-c", "cd \"$0\" && openssl " + arguments, files.path()});
  if (outcome.status != 0) throw std::runtime_error("openssl " + arguments + ": " + outcome.output);
}

void TlsFixture::MakeCertificate(const std::string& name, const std::string& signer,
                                 const std::string& key) const {
  OpenSsl(fmt::format("req -x509 -newkey {1} -noenc -subj /CN={0} -keyout {0}.key -out {0}.crt {2}",
                      name, key,
                      signer.empty() ? "" : fmt::format("-CA {0}.crt -CAkey {0}.key", signer)));
}

Flags TlsFixture::TlsFlags(const Flags& more) const {
  Flags flags = {"--tls-port",         std::to_string(port.number()),
                 "--tls-cert-file",    Path("server.crt"),
                 "--tls-key-file",     Path("server.key"),
                 "--tls-ca-cert-file", Path("ca.crt")};
  flags.insert(flags.end(), more.begin(), more.end());
  return flags;
}

void TlsFixture::Start(const Flags& more) {
  server.emplace(TlsFlags(more));
  admin = server->Connect();
}

}  // namespace spillway::compat
