#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <utility>

#include "encoding/packed_codes.h"

namespace spillway {

// The server that an RDB file or a payload is written for. Servers differ in ways that the RDB
// version does not tell. The default is the newest Redis that is known.
struct TargetServer {
  enum class Product : uint8_t { kRedis, kValkey };
  // Why this server is the target: by default, because the data came from it, or because a user or
  // a peer stated it. Data that it cannot load is left out only for a stated target.
  enum class Basis : uint8_t { kNone, kOrigin, kStated };
  using Release = std::pair<int, int>;  // major and minor

  // `version` is as servers report it, such as "9.1.0".
  static std::optional<TargetServer> Of(Product product, std::string_view version);
  // Reads what Name writes. A product's name alone stands for its newest release that is known.
  static std::optional<TargetServer> Parse(std::string_view name);
  // Parses the name of the data's origin. Any other text gives the default target.
  static TargetServer OfOrigin(std::string_view name);

  bool operator==(const TargetServer&) const = default;
  // Returns a name such as "valkey-9.1".
  std::string Name() const;

  bool is_valkey() const { return product == Product::kValkey; }
  bool IsRedisFrom(Release first) const { return !is_valkey() && release >= first; }
  bool IsValkeyFrom(Release first) const { return is_valkey() && release >= first; }
  listpack::BackLinks back_links() const {
    return IsRedisFrom({8, 8}) || IsValkeyFrom({9, 1}) ? listpack::BackLinks::kShortest
                                                       : listpack::BackLinks::kPadded;
  }

  Product product = Product::kRedis;
  Release release = {8, 8};
  Basis basis = Basis::kNone;
};

inline constexpr TargetServer kOldestRedis = {
    TargetServer::Product::kRedis, {7, 0}, TargetServer::Basis::kStated};
inline constexpr TargetServer kNewestRedis = {.basis = TargetServer::Basis::kStated};
inline constexpr TargetServer kNewestValkey = {
    TargetServer::Product::kValkey, {9, 1}, TargetServer::Basis::kStated};

// The data's origin is the server that it was imported or replicated from. This names the entry of
// Engine::metadata that holds it, and the field in which Spillway's own RDB files pass it on.
inline constexpr std::string_view kOriginName = "spillway-origin";

}  // namespace spillway
