// What the server does with the contents of certificates: logins, expiry and renewal.

#include <filesystem>
#include <string>

#include <catch2/catch.hpp>
#include <fmt/core.h>

#include "fixtures/tls.h"
#include "harness/info.h"
#include "harness/run_all.h"
#include "harness/wait.h"

namespace spillway::compat {
namespace {

std::string UserOf(TlsClient& client) {
  const std::string first = client("ACL WHOAMI");
  return first.starts_with('$') ? client.ReadLine() : first;
}

TEST_CASE_METHOD(TlsFixture, "tls-auth-clients-user logs in the user of a common name", "[tls]") {
  options.version = GENERATE(TLS1_2_VERSION, TLS1_3_VERSION);
  Start({"--tls-auth-clients-user", "cn", "--tls-auth-clients", "optional"});
  CHECK(Admin("CONFIG GET tls-auth-clients-user")[1] == "'CN'");
  RunAll(*admin, {"CONFIG SET requirepass secret", "ACL SETUSER ann on +@all -set ~*",
                  "ACL SETUSER bob off +@all"});
  const auto user_for = [&](const std::string& name) {
    options.identity = name.empty() ? "" : Path(name);
    TlsClient client = Connect();
    return UserOf(client);
  };
  for (const char* name : {"ann", "bob", "annie"}) MakeCertificate(name, "ca");
  for (const char* name : {"bob", "annie", ""})
    CHECK_THAT(user_for(name), Catch::StartsWith("-NOAUTH"));
  CHECK(admin->Info("acl_access_denied_tls_cert") == "2");
  CHECK(Admin("ACL LOG")[0].Field("reason") == "'tls-cert'");
  CHECK(Admin("ACL LOG")[0].Field("username") == "'annie'");

  options.identity = Path("ann");
  TlsClient ann = Connect();
  CHECK(UserOf(ann) == "ann");
  CHECK_THAT(ann("SET k v"), Catch::StartsWith("-NOPERM"));
  options.session = ann.TakeSession();
  TlsClient resumed = Connect();
  CHECK(UserOf(resumed) == "ann");
  CHECK(SSL_session_reused(resumed.ssl()) == 1);
  CHECK(resumed("RESET") == "+RESET");
  CHECK_THAT(UserOf(resumed), Catch::StartsWith("-NOAUTH"));

  options.session = nullptr;
  RunAll(*admin, {"CONFIG SET tls-auth-clients no"});
  CHECK_THAT(user_for("ann"), Catch::StartsWith("-NOAUTH"));
  RunAll(*admin, {"CONFIG SET tls-auth-clients yes tls-auth-clients-user off"});
  CHECK_THAT(user_for("ann"), Catch::StartsWith("-NOAUTH"));
}

TEST_CASE_METHOD(TlsFixture, "tls-auth-clients-user takes the first URI that is a user", "[tls]") {
  MakeCertificate("ann", "ca",
                  "ec -pkeyopt ec_paramgen_curve:P-256 -addext "
                  "subjectAltName=DNS:host,URI:urn:nobody,URI:spiffe://shop/cart,URI:urn:later");
  Start({"--tls-auth-clients-user", "URI"});
  for (const char* user : {"ann", "client", "host", "spiffe://shop/cart", "urn:later"})
    REQUIRE(admin->Call({"ACL", "SETUSER", user, "on", "+@all"}) == "+OK");
  TlsClient without_uri = Connect();
  CHECK(UserOf(without_uri) == "default");
  options.identity = Path("ann");
  TlsClient with_uris = Connect();
  CHECK(UserOf(with_uris) == "spiffe://shop/cart");
}

TEST_CASE_METHOD(TlsFixture, "tls-auto-reload-interval picks up a renewed certificate", "[tls]") {
  constexpr int64_t kDay = 86'400;
  MakeCertificate("renewed", "ca",
                  "ec -pkeyopt ec_paramgen_curve:P-256 -days 90 -set_serial 0xab1");
  Start({"--tls-auto-reload-interval", "1"});
  const auto days_left = [&](std::string_view whose) {
    const std::string field = fmt::format("tls_{}_cert_expires_in_seconds", whose);
    return (InfoNumber(*admin, field) + kDay / 2) / kDay;
  };
  CHECK(days_left("server") == 30);
  CHECK(days_left("ca") == 30);
  CHECK(admin->Info("tls_client_cert_serial") == "none");
  TlsClient earlier = Connect();

  std::filesystem::rename(Path("renewed.crt"), Path("server.crt"));
  REQUIRE(ComesToLog(*server, "the old ones stay in use: tls-key-file"));
  CHECK(Connect().ServerName() == "/CN=server");

  std::filesystem::rename(Path("renewed.key"), Path("server.key"));
  REQUIRE(WaitUntil([&] { return Connect().ServerName() == "/CN=renewed"; }));
  CHECK(days_left("server") == 90);
  CHECK(admin->Info("tls_server_cert_serial") == "0AB1");
  CHECK(earlier("PING") == "+PONG");
}

}  // namespace
}  // namespace spillway::compat
