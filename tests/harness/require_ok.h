#pragma once

#include <utility>

#include <catch2/catch.hpp>

#include "base/status.h"

#define REQUIRE_OK(...) REQUIRE((__VA_ARGS__) == absl::OkStatus())

namespace spillway {

template <typename T>
T Must(absl::StatusOr<T> result) {
  if (!result.ok()) FAIL(result.status());
  return *std::move(result);
}

inline bool Mentions(const absl::Status& status, std::string_view words) {
  return Message(status).find(words) != std::string_view::npos;
}

}  // namespace spillway
