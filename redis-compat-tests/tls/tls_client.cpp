#include "tls/tls_client.h"

#include <openssl/err.h>
#include <sys/socket.h>

#include <array>
#include <stdexcept>
#include <utility>

#include "base/os/socket.h"
#include "harness/sockets.h"
#include "harness/system.h"

namespace spillway::compat {
namespace {

void ExpectOfOpenSsl(bool succeeded) {
  if (succeeded) return;
  const char* const reason = ERR_reason_error_string(ERR_get_error());
  ERR_clear_error();
  throw std::runtime_error(std::string("TLS: ") + (reason == nullptr ? "failed" : reason));
}

void ConfigureTlsClient(SSL* ssl, const TlsClientOptions& options) {
  SSL_set_verify(ssl, SSL_VERIFY_PEER, nullptr);
  SSL_set_min_proto_version(ssl, options.version);
  SSL_set_max_proto_version(ssl, options.version);
  if (!options.takes_tickets) SSL_set_options(ssl, SSL_OP_NO_TICKET);
  if (!options.identity.empty()) {
    ExpectOfOpenSsl(
        SSL_use_certificate_chain_file(ssl, (options.identity + ".crt").c_str()) == 1 &&
        SSL_use_PrivateKey_file(ssl, (options.identity + ".key").c_str(), SSL_FILETYPE_PEM) == 1);
  }
  ExpectOfOpenSsl(options.ciphers.empty() ||
                  SSL_set_cipher_list(ssl, options.ciphers.c_str()) == 1);
  ExpectOfOpenSsl(options.ciphersuites.empty() ||
                  SSL_set_ciphersuites(ssl, options.ciphersuites.c_str()) == 1);
  ExpectOfOpenSsl(SSL_set_session(ssl, options.session.get()) == 1);
}

}  // namespace

TlsClient::TlsClient(uint16_t loopback_port, const TlsClientOptions& options)
    : socket_(ConnectBetween(options.from, "127.0.0.1", loopback_port)) {
  TuneTcpSocket(socket_.get(), 0);
  const std::shared_ptr<SSL_CTX> context(SSL_CTX_new(TLS_client_method()), SSL_CTX_free);
  ExpectOfOpenSsl(SSL_CTX_load_verify_file(context.get(), options.authority.c_str()) == 1);
  ssl_.reset(SSL_new(context.get()));
  ConfigureTlsClient(ssl(), options);
  SSL_set_bio(ssl(), BIO_new(BIO_s_mem()), BIO_new(BIO_s_mem()));
  for (int result = SSL_connect(ssl()); result != 1; result = SSL_connect(ssl())) Exchange(result);
  Send(options.first_bytes);
}

std::string TlsClient::operator()(std::string_view line) {
  Send(std::string(line) + "\r\n");
  return ReadLine();
}

std::string TlsClient::Seal(std::string_view bytes) {
  size_t written = 0;
  ExpectOfOpenSsl(bytes.empty() || SSL_write_ex(ssl(), bytes.data(), bytes.size(), &written) == 1);
  return TakeRecords();
}

void TlsClient::SendRaw(std::string_view records) {
  while (!records.empty()) {
    const ssize_t sent = send(socket_.get(), records.data(), records.size(), MSG_NOSIGNAL);
    // A server that has refused the handshake may be gone already, and has said why.
    if (sent < 0 && (errno == EPIPE || errno == ECONNRESET)) return;
    ExpectSuccess(sent > 0, "send");
    records.remove_prefix(sent);
  }
}

void TlsClient::StopSending() {
  SSL_shutdown(ssl());
  SendRaw(TakeRecords());
}

std::string TlsClient::ReadLine() {
  while (received_.find("\r\n") == std::string::npos) ReceiveMore();
  std::string line = Read(received_.find("\r\n"));
  Read(2);
  return line;
}

std::string TlsClient::Read(size_t size) {
  while (received_.size() < size) ReceiveMore();
  std::string bytes = received_.substr(0, size);
  received_.erase(0, size);
  return bytes;
}

std::string TlsClient::ReadUntilClosed() {
  while (Receive()) continue;
  return std::exchange(received_, "");
}

std::string TlsClient::ServerName() {
  std::array<char, 256> name{};
  X509_NAME_oneline(X509_get_subject_name(SSL_get0_peer_certificate(ssl())), name.data(),
                    name.size());
  return name.data();
}

TlsSession TlsClient::TakeSession() {
  StopSending();
  ReadUntilClosed();
  return {SSL_get1_session(ssl()), SSL_SESSION_free};
}

std::string TlsClient::TakeRecords() {
  BIO* const written = SSL_get_wbio(ssl());
  std::string records(BIO_ctrl_pending(written), '\0');
  BIO_read(written, records.data(), static_cast<int>(records.size()));
  return records;
}

void TlsClient::Exchange(int result) {
  ExpectOfOpenSsl(SSL_get_error(ssl(), result) == SSL_ERROR_WANT_READ);
  SendRaw(TakeRecords());
  std::array<char, 65536> records;
  const ssize_t size = recv(socket_.get(), records.data(), records.size(), 0);
  if (size == 0) throw std::runtime_error("the server closed without close_notify");
  ExpectSuccess(size > 0, "wait for a record");
  BIO_write(SSL_get_rbio(ssl()), records.data(), static_cast<int>(size));
}

bool TlsClient::Receive() {
  std::array<char, 16384> chunk;
  int size = 0;
  while ((size = SSL_read(ssl(), chunk.data(), chunk.size())) <= 0) {
    if (SSL_get_error(ssl(), size) == SSL_ERROR_ZERO_RETURN) return false;
    Exchange(size);
  }
  received_.append(chunk.data(), size);
  return true;
}

void TlsClient::ReceiveMore() {
  if (!Receive()) throw std::runtime_error("the server has sent close_notify");
}

}  // namespace spillway::compat
