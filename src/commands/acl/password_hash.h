#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace spillway {

// The SHA-256 of a password, which is all that a user's rules keep of it.
class PasswordHash {
 public:
  static PasswordHash Of(std::string_view password);
  // Takes 64 hexadecimal digits in lower case.
  static std::optional<PasswordHash> Parse(std::string_view digits);

  const std::string& digits() const { return digits_; }
  // Takes a time that does not depend on where the two differ.
  bool operator==(const PasswordHash& other) const;

 private:
  explicit PasswordHash(std::string_view digits) : digits_(digits) {}

  std::string digits_;
};

}  // namespace spillway
