#pragma once

#include <openssl/ssl.h>

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>

#include "base/os/file_descriptor.h"

namespace spillway::compat {

using TlsSession = std::shared_ptr<SSL_SESSION>;

struct TlsClientOptions {
  std::string authority;  // the file that the server's certificate is checked against
  std::string identity;   // a path less ".crt" and ".key", or empty to show no certificate
  int version = 0;        // such as TLS1_2_VERSION, or zero for any
  std::string ciphers;
  std::string ciphersuites;
  bool takes_tickets = true;
  TlsSession session;
  std::string first_bytes;  // go in one packet with the end of the handshake
  const char* from = "127.0.0.1";
};

// A blocking TLS client that lets a test choose how its records reach the server. It throws on a
// failure of TLS, with OpenSSL's reason, and on a long silence.
class TlsClient {
 public:
  TlsClient(uint16_t loopback_port, const TlsClientOptions& options);

  // Sends an inline command, and returns the first line of the answer.
  std::string operator()(std::string_view line);

  void Send(std::string_view bytes) { SendRaw(Seal(bytes)); }
  // The records for these bytes, which are not sent yet.
  std::string Seal(std::string_view bytes);
  void SendRaw(std::string_view records);
  // Sends close_notify, and leaves the socket open.
  void StopSending();
  // Without close_notify.
  void Close() { socket_ = FileDescriptor(); }

  std::string ReadLine();
  std::string Read(size_t size);
  // All that arrives until the server's close_notify.
  std::string ReadUntilClosed();

  SSL* ssl() { return ssl_.get(); }
  std::string ServerName();
  std::string Cipher() { return SSL_get_cipher_name(ssl()); }
  // For another connection to resume. It ends this one.
  TlsSession TakeSession();

 private:
  std::string TakeRecords();
  // Passes records both ways after a call that did not succeed, or throws if that cannot help.
  void Exchange(int result);
  // False at the server's close_notify.
  bool Receive();
  void ReceiveMore();

  FileDescriptor socket_;
  std::unique_ptr<SSL, decltype(&SSL_free)> ssl_{nullptr, SSL_free};
  std::string received_;
};

}  // namespace spillway::compat
