// The tls-* options, at the start and through CONFIG SET.

#include <filesystem>

#include <catch2/catch.hpp>
#include <fmt/core.h>

#include "fixtures/tls.h"
#include "harness/skip.h"

namespace spillway::compat {
namespace {

using Catch::Contains;
using Catch::StartsWith;

TEST_CASE_METHOD(TlsFixture, "tls-auth-clients says who needs a certificate", "[tls]") {
  options.version = GENERATE(TLS1_2_VERSION, TLS1_3_VERSION);
  MakeCertificate("untrusted");
  Start();
  const auto admitted = [&] {
    std::string names;
    for (const std::string name : {"client", "untrusted", "none"}) {
      options.identity = name == "none" ? "" : Path(name);
      try {
        if (Connect()("PING") == "+PONG") names += name + " ";
      } catch (const std::runtime_error& error) {
        CHECK_THAT(error.what(), Contains("alert"));
      }
    }
    return names;
  };
  CHECK(admitted() == "client ");
  REQUIRE(Admin("CONFIG SET tls-auth-clients optional") == "+OK");
  CHECK(admitted() == "client none ");
  REQUIRE(Admin("CONFIG SET tls-auth-clients no tls-ca-cert-file ''") == "+OK");
  CHECK(admitted() == "client untrusted none ");
  CHECK_THAT(server->Log(), Contains("self-signed certificate"));
}

TEST_CASE_METHOD(TlsFixture, "A chain, an encrypted key and a CA directory are used", "[tls]") {
  MakeCertificate("middle", "ca");
  MakeCertificate("leaf", "middle");
  OpenSsl("pkey -in leaf.key -aes256 -passout pass:sesame -out locked.key");
  std::filesystem::create_directory(Path("trusted"));
  std::filesystem::copy(Path("ca.crt"), Path("trusted"));
  OpenSsl("rehash trusted");
  files.Write("chain.crt", ReadFile(Path("leaf.crt")) + ReadFile(Path("middle.crt")));
  Start({"--dir", files.path(), "--tls-cert-file", "chain.crt", "--tls-key-file", "locked.key",
         "--tls-key-file-pass", "sesame", "--tls-ca-cert-file", "", "--tls-ca-cert-dir", "trusted",
         "--slowlog-log-slower-than", "0"});
  TlsClient client = Connect();
  CHECK(client.ServerName() == "/CN=leaf");
  CHECK(client("CONFIG SET tls-key-file-pass sesame") == "+OK");
  CHECK_THAT(Admin("SLOWLOG GET").ToString(), Contains("tls-key-file-pass") && !Contains("sesame"));
}

TEST_CASE_METHOD(TlsFixture, "Bad TLS options name their fault and change nothing", "[tls]") {
  OpenSsl("pkey -in server.key -aes256 -passout pass:sesame -out locked.key");
  OpenSsl("genpkey -algorithm ed25519 -out other.key");
  OpenSsl("ecparam -name prime256v1 -out curve.pem");
  files.Write("empty", "");
  files.Write("cut.crt", ReadFile(Path("server.crt")).substr(0, 200));
  Start({"--dir", files.path()});
  const Reply before = Admin("CONFIG GET *");
  const std::vector<std::pair<Flags, std::string>> faults = {
      {{"tls-cert-file", ""}, "tls-cert-file must be set"},
      {{"tls-cert-file", "absent"}, "tls-cert-file \"absent\": No such file or directory"},
      {{"tls-cert-file", "."}, "not a regular file"},
      {{"tls-cert-file", "cut.crt"}, "\"cut.crt\": holds no usable certificate"},
      {{"tls-cert-file", "server.key"}, "holds no usable certificate"},
      {{"tls-key-file", ""}, "tls-key-file must be set"},
      {{"tls-key-file", "server.crt"}, "tls-key-file \"server.crt\": holds no private key"},
      {{"tls-key-file", "client.key"}, "not the key of the first certificate"},
      {{"tls-key-file", "other.key"}, "not the key of the first certificate"},
      {{"tls-key-file", "locked.key"}, "encrypted: set tls-key-file-pass"},
      {{"tls-key-file", "locked.key", "tls-key-file-pass", "barley"}, "does not decrypt the key"},
      {{"tls-ca-cert-file", ""}, "tls-ca-cert-file or tls-ca-cert-dir must be set"},
      {{"tls-ca-cert-file", "empty"}, "tls-ca-cert-file \"empty\": holds no usable certificate"},
      {{"tls-ca-cert-dir", "absent"}, "tls-ca-cert-dir \"absent\": No such file or directory"},
      {{"tls-dh-params-file", "empty"}, "holds no DH parameters"},
      {{"tls-dh-params-file", "curve.pem"}, "holds no DH parameters"},
      {{"tls-ciphers", "ROT13"}, "tls-ciphers \"ROT13\": names no cipher"},
      {{"tls-ciphersuites", "ROT13"}, "tls-ciphersuites \"ROT13\": names no suite"},
      {{"tls-protocols", "SSLv3"}, "among the following"},
      {{"tls-port", std::to_string(server->port())}, "Address already in use"},
  };
  for (const auto& [words, cause] : faults) {
    CAPTURE(words);
    Command change = {"CONFIG", "SET", "maxmemory-samples", "9"};
    Flags flags = {"--dir", files.path()};
    for (size_t i = 0; i < words.size(); i += 2) {
      change.insert(change.end(), {words[i], words[i + 1]});
      flags.insert(flags.end(), {"--" + words[i], words[i + 1]});
    }
    CHECK_THAT(admin->Call(change).text, StartsWith("ERR CONFIG SET failed") && Contains(cause));
    CHECK_THROWS_WITH(Server(TlsFlags(flags)), Contains(cause));
  }
  CHECK(Admin("CONFIG GET *") == before);
  CHECK(Connect()("CONFIG SET tls-session-caching yes") == "+OK");
  CHECK(Connect().ServerName() == "/CN=server");
}

TEST_CASE_METHOD(TlsFixture, "CONFIG SET rotates certificates for new clients", "[tls]") {
  MakeCertificate("second", "ca");
  MakeCertificate("third", "ca");
  Start();
  TlsClient old = Connect();
  const std::string rotate =
      fmt::format("CONFIG SET tls-cert-file {0}.crt tls-key-file {0}.key", Path("second"));
  // Another option's failure holds the certificate back too.
  std::filesystem::create_directory(server->directory().PathOf("data.spillway"));
  REQUIRE(Admin(rotate + " appendonly yes").is_error());
  CHECK(Connect().ServerName() == "/CN=server");
  REQUIRE(Admin(rotate) == "+OK");
  CHECK(Connect().ServerName() == "/CN=second");

  std::filesystem::rename(Path("third.crt"), Path("second.crt"));
  CHECK(Admin("CONFIG SET timeout 0") == "+OK");  // which does not mind the unmatched files
  std::filesystem::rename(Path("third.key"), Path("second.key"));
  CHECK(Connect().ServerName() == "/CN=second");
  REQUIRE(Admin(rotate) == "+OK");
  CHECK(Connect().ServerName() == "/CN=third");
  CHECK(old("PING") == "+PONG");
}

TEST_CASE_METHOD(TlsFixture, "CONFIG SET opens, moves and closes tls-port", "[tls]") {
  const ReservedPort other;
  Start({"--tls-port", "0"});
  CHECK_THROWS_WITH(Connect(), Contains("refused"));
  REQUIRE(Admin(fmt::format("CONFIG SET tls-port {}", other.number())) == "+OK");
  TlsClient early(other.number(), options);
  CHECK(early(fmt::format("CONFIG SET tls-port {}", port.number())) == "+OK");
  CHECK_THROWS_WITH(TlsClient(other.number(), options), Contains("refused"));
  CHECK(Connect()("CONFIG SET tls-port 0") == "+OK");
  CHECK_THROWS_WITH(Connect(), Contains("refused"));
  CHECK(early("PING") == "+PONG");
}

TEST_CASE_METHOD(TlsFixture, "tls-protocols limits the versions", "[tls]") {
  options.ciphers = "DEFAULT:@SECLEVEL=0";
  Start({"--tls-ciphers", options.ciphers});
  const auto versions = [&](const std::string& protocols) {
    REQUIRE(admin->Call({"CONFIG", "SET", "tls-protocols", protocols}) == "+OK");
    std::string spoken;
    for (const int version : {TLS1_1_VERSION, TLS1_2_VERSION, TLS1_3_VERSION}) {
      options.version = version;
      try {
        spoken += SSL_get_version(Connect().ssl());
      } catch (const std::runtime_error& error) {
        CHECK_THAT(error.what(), Contains("protocol version"));
      }
    }
    return spoken;
  };
  CHECK(versions("") == "TLSv1.2TLSv1.3");
  CHECK(versions("tlsv1.3") == "TLSv1.3");
  CHECK(versions("TLSv1.1 TLSv1.2") == "TLSv1.1TLSv1.2");
}

TEST_CASE_METHOD(TlsFixture, "Ciphers are limited and ordered by the options", "[tls]") {
  const auto [version, option, first, second, third] =
      GENERATE(table<int, std::string, std::string, std::string, std::string>(
          {{TLS1_2_VERSION, "--tls-ciphers", "ECDHE-ECDSA-AES128-GCM-SHA256",
            "ECDHE-ECDSA-AES256-GCM-SHA384", "ECDHE-ECDSA-CHACHA20-POLY1305"},
           {TLS1_3_VERSION, "--tls-ciphersuites", "TLS_AES_128_GCM_SHA256",
            "TLS_AES_256_GCM_SHA384", "TLS_CHACHA20_POLY1305_SHA256"}}));
  Start({option, first + ":" + second});
  options.version = version;
  std::string& offered = version == TLS1_2_VERSION ? options.ciphers : options.ciphersuites;
  offered = third;
  CHECK_THROWS_WITH(Connect(), Contains("handshake failure"));
  offered = second + ":" + first;
  CHECK(Connect().Cipher() == second);
  REQUIRE(Admin("CONFIG SET tls-prefer-server-ciphers yes") == "+OK");
  CHECK(Connect().Cipher() == first);
}

TEST_CASE_METHOD(TlsFixture, "DHE uses the parameters of tls-dh-params-file", "[tls][dhe]") {
  options.ciphers = "DHE-RSA-AES128-GCM-SHA256";
  if (RunProgram({"openssl", "ciphers", options.ciphers}).status != 0) {
    Skip("this build of OpenSSL has no DHE cipher");
    return;
  }
  MakeCertificate("server", "ca", "rsa:2048");
  OpenSsl("genpkey -genparam -algorithm DH -pkeyopt group:ffdhe3072 -out dh.pem");
  Start({"--tls-ciphers", options.ciphers});  // OpenSSL's default list may leave DHE out
  options.version = TLS1_2_VERSION;
  const auto bits = [&] {
    EVP_PKEY* key = nullptr;
    REQUIRE(SSL_get_peer_tmp_key(Connect().ssl(), static_cast<void*>(&key)) == 1);
    return EVP_PKEY_get_bits(std::shared_ptr<EVP_PKEY>(key, EVP_PKEY_free).get());
  };
  CHECK(bits() == 2048);
  REQUIRE(Admin("CONFIG SET tls-dh-params-file " + Path("dh.pem")) == "+OK");
  CHECK(bits() == 3072);
}

TEST_CASE_METHOD(TlsFixture, "Sessions resume while tls-session-caching is on", "[tls]") {
  std::tie(options.version, options.takes_tickets) = GENERATE(
      table<int, bool>({{TLS1_2_VERSION, false}, {TLS1_2_VERSION, true}, {TLS1_3_VERSION, true}}));
  Start({"--tls-session-cache-timeout", "777", "--tls-session-cache-size", "3"});
  const auto resumes = [&](const TlsSession& session) {
    TlsClientOptions resuming = options;
    resuming.session = session;
    TlsClient client(port.number(), resuming);
    REQUIRE(client("PING") == "+PONG");
    const bool resumed = SSL_session_reused(client.ssl()) == 1;
    client.TakeSession();
    return resumed;
  };
  const TlsSession first = Connect().TakeSession();
  CHECK(SSL_SESSION_get_ticket_lifetime_hint(first.get()) == (options.takes_tickets ? 777 : 0));
  CHECK(resumes(first));

  const TlsSession crowded_out = Connect().TakeSession();
  for (int i = 0; i < 4; ++i) Connect().TakeSession();
  CHECK(resumes(crowded_out) == options.takes_tickets);

  // The authorities may have changed since a session was made.
  const TlsSession outdated = Connect().TakeSession();
  REQUIRE(Admin("CONFIG SET tls-ca-cert-file " + Path("ca.crt")) == "+OK");
  CHECK_FALSE(resumes(outdated));

  REQUIRE(Admin("CONFIG SET tls-session-caching no") == "+OK");
  CHECK_FALSE(resumes(Connect().TakeSession()));
}

}  // namespace
}  // namespace spillway::compat
