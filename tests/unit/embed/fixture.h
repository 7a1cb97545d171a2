#pragma once

#include <string>
#include <string_view>
#include <utility>

#include <catch2/catch.hpp>

#include "harness/system.h"
#include "harness/wait.h"
#include "spillway/store.h"

namespace spillway::embed {

using compat::TemporaryDirectory;
using compat::WaitUntil;

template <typename T>
T Must(Result<T> result) {
  if (!result.ok()) FAIL(result.failure().message());
  return std::move(result).value();
}

template <typename T>
std::string CodeOf(const Result<T>& result) {
  return result.ok() ? "ok" : std::string(result.failure().code());
}

// The leaves of a reply: "[a [1 nil]]".
inline std::string Leaves(const Reply& reply) {
  if (reply.type == Reply::Type::kNull) return "nil";
  if (reply.type == Reply::Type::kInteger) return std::to_string(reply.integer);
  if (reply.type < Reply::Type::kArray) return reply.text;
  std::string text;
  for (const Reply& element : reply.elements) text += (text.empty() ? "" : " ") + Leaves(element);
  return '[' + text + ']';
}

// Or the failure's code. Any thread may use these two.
inline std::string Leaves(const Result<Reply>& reply) {
  return reply.ok() ? Leaves(reply.value()) : CodeOf(reply);
}

inline std::string ValueOf(Store& store, std::string_view key) {
  std::string value;
  const Result<bool> found = store.Get(key, value);
  if (!found.ok()) return CodeOf(found);
  return found.value() ? value : "nil";
}

inline int64_t InfoNumber(Store& store, const std::string& field) {
  const std::string info = Must(store.Execute({"INFO"})).text;
  const size_t place = info.find('\n' + field + ':');
  if (place == std::string::npos) FAIL("INFO has no " << field);
  return std::stoll(info.substr(place + field.size() + 2));
}

}  // namespace spillway::embed
