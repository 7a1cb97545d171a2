#pragma once

#include <sys/types.h>

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "base/memory/byte_buffer.h"
#include "tls/certificates.h"
#include "tls/tls_context.h"

struct ssl_st;

namespace spillway {

// One end of TLS on a non-blocking socket, for one thread at a time.
//
// OpenSSL works on buffers here, and not on the socket. So its writes are never left half done,
// several records share a system call, and a read leaves nothing behind that epoll would miss.
class TlsStream {
 public:
  // About what OpenSSL holds for a connection that is idle.
  static constexpr size_t kFootprint = size_t{16} << 10;

  enum class Progress : uint8_t { kWantsToRead, kWantsToWrite, kDone, kFailed };

  // The socket must outlive the stream.
  static absl::StatusOr<std::unique_ptr<TlsStream>> Accept(const TlsContext& context, int socket);
  static absl::StatusOr<std::unique_ptr<TlsStream>> Connect(const TlsContext& context, int socket);
  TlsStream(const TlsStream&) = delete;
  TlsStream& operator=(const TlsStream&) = delete;
  // Sends close_notify if the socket has room for it.
  ~TlsStream();

  // Advances the handshake without waiting. ReadInto and Write may be called once it is done.
  Progress Handshake();

  // ReadInto and Write return what recv and send would, and set errno. After EAGAIN, `bytes` may
  // move and grow but must begin as before.
  ssize_t ReadInto(ByteBuffer& buffer);
  ssize_t Write(std::string_view bytes);

  // The names in the peer's certificate, if it has shown one and an authority vouches for it.
  std::vector<std::string> PeerNames(CertificateField field) const;

  // Why TLS failed. Empty if it has not, or if the peer only went away.
  const std::string& fault() const { return fault_; }

 private:
  struct Wire;

  explicit TlsStream(int socket) : socket_(socket) {}
  // Makes a stream that is not yet set to be the client or the server.
  static absl::StatusOr<std::unique_ptr<TlsStream>> Create(const TlsContext& context, int socket);

  // Returns whether all that OpenSSL has written is now with the kernel.
  bool Flush();
  // Records a fatal result of SSL_get_error.
  void Fail(int error);
  // What a read or write returns when it has moved no bytes.
  ssize_t Stalled() const;

  int socket_;
  ssl_st* ssl_ = nullptr;
  std::string_view received_;  // ciphertext, during ReadInto
  ByteBuffer unsent_;          // ciphertext
  size_t sealed_ = 0;          // how many bytes of plaintext `unsent_` holds
  bool established_ = false;
  bool ended_ = false;  // by the peer's close_notify
  bool failed_ = false;
  std::string fault_;
};

}  // namespace spillway
