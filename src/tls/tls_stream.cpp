#include "tls/tls_stream.h"

#include <openssl/err.h>
#include <openssl/ssl.h>
#include <sys/socket.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <utility>

#include "tls/tls_context.h"

namespace spillway {
namespace {

// How much is decrypted, or encrypted, for one system call.
constexpr size_t kTlsChunk = size_t{64} << 10;
// How much a client may be sent before the others have their turn.
constexpr size_t kMostWrittenAtOnce = 4 * kTlsChunk;
// Reading can make OpenSSL write alerts, which pile up if the peer never reads.
constexpr size_t kMostUnsent = 4 * kTlsChunk;

bool MayRetry() { return errno == EAGAIN || errno == EINTR; }

}  // namespace

// The BIO through which OpenSSL reads and writes the stream's buffers in place of a socket.
struct TlsStream::Wire {
  static TlsStream& StreamOf(BIO* bio) { return *static_cast<TlsStream*>(BIO_get_data(bio)); }

  static int Read(BIO* bio, char* into, size_t most, size_t* count) {
    TlsStream& stream = StreamOf(bio);
    BIO_clear_retry_flags(bio);
    if (stream.established_) {
      *count = stream.received_.copy(into, most);
      stream.received_.remove_prefix(*count);
    } else {
      // Reads no further than OpenSSL asks. A request that follows the handshake must stay in the
      // socket, or the worker's epoll would miss it.
      const ssize_t size = recv(stream.socket_, into, most, 0);
      *count = std::max<ssize_t>(size, 0);
      stream.failed_ |= size == 0 || (size < 0 && !MayRetry());
    }
    if (*count == 0) BIO_set_retry_read(bio);
    return *count == 0 ? 0 : 1;
  }

  static int Write(BIO* bio, const char* bytes, size_t size, size_t* count) {
    StreamOf(bio).unsent_.Append({bytes, size});
    *count = size;
    return 1;
  }

  static long Control(BIO*, int command, long, void*) { return command == BIO_CTRL_FLUSH ? 1 : 0; }

  static const BIO_METHOD* Method() {
    static const BIO_METHOD* const kMethod = [] {
      BIO_METHOD* const method = BIO_meth_new(BIO_get_new_index() | BIO_TYPE_SOURCE_SINK, "wire");
      BIO_meth_set_read_ex(method, Read);
      BIO_meth_set_write_ex(method, Write);
      BIO_meth_set_ctrl(method, Control);
      return method;
    }();
    return kMethod;
  }
};

absl::StatusOr<std::unique_ptr<TlsStream>> TlsStream::Create(const TlsContext& context,
                                                             int socket) {
  std::unique_ptr<TlsStream> stream(new TlsStream(socket));
  stream->ssl_ = SSL_new(context.get());
  BIO* const wire = stream->ssl_ == nullptr ? nullptr : BIO_new(Wire::Method());
  if (wire == nullptr) return Error("Could not start TLS: {}", TakeTlsError());
  BIO_set_data(wire, stream.get());
  BIO_set_init(wire, 1);
  SSL_set_bio(stream->ssl_, wire, wire);
  return stream;
}

absl::StatusOr<std::unique_ptr<TlsStream>> TlsStream::Accept(const TlsContext& context,
                                                             int socket) {
  ASSIGN_OR_RETURN(std::unique_ptr<TlsStream> stream, Create(context, socket));
  SSL_set_accept_state(stream->ssl_);
  return stream;
}

absl::StatusOr<std::unique_ptr<TlsStream>> TlsStream::Connect(const TlsContext& context,
                                                              int socket) {
  ASSIGN_OR_RETURN(std::unique_ptr<TlsStream> stream, Create(context, socket));
  SSL_set_connect_state(stream->ssl_);
  return stream;
}

TlsStream::~TlsStream() {
  if (established_ && !failed_) {
    SSL_shutdown(ssl_);
    Flush();
  }
  SSL_free(ssl_);
  ERR_clear_error();
}

TlsStream::Progress TlsStream::Handshake() {
  if (!established_) {
    ERR_clear_error();
    const int error = SSL_get_error(ssl_, SSL_do_handshake(ssl_));
    established_ = error == SSL_ERROR_NONE;
    if (!established_ && error != SSL_ERROR_WANT_READ) Fail(error);
  }
  const bool flushed = Flush();
  if (failed_) return Progress::kFailed;
  if (!flushed) return Progress::kWantsToWrite;
  return established_ ? Progress::kDone : Progress::kWantsToRead;
}

ssize_t TlsStream::ReadInto(ByteBuffer& buffer) {
  if (failed_) return Stalled();
  if (ended_) return 0;
  std::array<char, kTlsChunk> ciphertext;
  const ssize_t size = recv(socket_, ciphertext.data(), ciphertext.size(), 0);
  // An end without close_notify needs no special care, since a truncated request never runs.
  if (size <= 0) return size;

  const size_t before = buffer.size();
  received_ = {ciphertext.data(), static_cast<size_t>(size)};
  while (!failed_ && !ended_ && (!received_.empty() || SSL_pending(ssl_) > 0)) {
    char* const room = buffer.Reserve(SSL3_RT_MAX_PLAIN_LENGTH);
    size_t count = 0;
    ERR_clear_error();
    const int error =
        SSL_get_error(ssl_, SSL_read_ex(ssl_, room, SSL3_RT_MAX_PLAIN_LENGTH, &count));
    buffer.ExtendTo(room + count);
    ended_ = error == SSL_ERROR_ZERO_RETURN;
    if (error != SSL_ERROR_NONE && error != SSL_ERROR_WANT_READ && !ended_) Fail(error);
  }
  received_ = {};
  // Makes epoll report the end of input, even if the peer keeps its socket open.
  if (ended_) shutdown(socket_, SHUT_RD);
  if (!Flush() && unsent_.size() > kMostUnsent) {
    failed_ = true;
    fault_ = "it does not read the alerts that it causes";
  }
  if (failed_ || (buffer.size() == before && !ended_)) return Stalled();
  return static_cast<ssize_t>(buffer.size() - before);
}

ssize_t TlsStream::Write(std::string_view bytes) {
  size_t written = 0;
  while (!failed_ && Flush()) {
    written += std::exchange(sealed_, 0);
    if (written == bytes.size() || written >= kMostWrittenAtOnce) break;
    const std::string_view chunk = bytes.substr(written, kTlsChunk);
    unsent_.Reserve(chunk.size() + SSL3_RT_MAX_ENCRYPTED_OVERHEAD);
    ERR_clear_error();
    const int result = SSL_write_ex(ssl_, chunk.data(), chunk.size(), &sealed_);
    if (result != 1) Fail(SSL_get_error(ssl_, result));
  }
  return written == 0 || failed_ ? Stalled() : static_cast<ssize_t>(written);
}

std::vector<std::string> TlsStream::PeerNames(CertificateField field) const {
  const X509* const certificate = SSL_get0_peer_certificate(ssl_);
  if (certificate == nullptr || SSL_get_verify_result(ssl_) != X509_V_OK) return {};
  return NamesInCertificate(*certificate, field);
}

bool TlsStream::Flush() {
  if (unsent_.empty()) return true;
  const ssize_t count = send(socket_, unsent_.data(), unsent_.size(), MSG_NOSIGNAL);
  if (count < 0) {
    failed_ |= !MayRetry();
    return false;
  }
  unsent_.DropFront(count);
  if (unsent_.empty()) unsent_.ClearAndShrink();
  return unsent_.empty();
}

void TlsStream::Fail(int error) {
  failed_ = true;
  if (error == SSL_ERROR_WANT_READ) {
    // With renegotiation off, this is the one thing for which a write can wait.
    fault_ = "it has stopped within a handshake message";
  } else if (error == SSL_ERROR_SSL) {
    const bool plain =
        !established_ && ERR_GET_REASON(ERR_peek_error()) == SSL_R_WRONG_VERSION_NUMBER;
    fault_ = TakeTlsError() + (plain ? " (is the client using TLS?)" : "");
    if (const long verdict = SSL_get_verify_result(ssl_); verdict != X509_V_OK) {
      fault_ += fmt::format(" ({})", X509_verify_cert_error_string(verdict));
    }
  }
  ERR_clear_error();
}

ssize_t TlsStream::Stalled() const {
  errno = failed_ ? EPROTO : EAGAIN;
  return -1;
}

}  // namespace spillway
