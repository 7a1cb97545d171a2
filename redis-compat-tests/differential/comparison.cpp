#include "differential/comparison.h"

#include <algorithm>
#include <cmath>
#include <map>

#include "base/text/numbers.h"

namespace spillway::compat {
namespace {

void SortInGroupsOf(size_t size, Reply& reply) {
  if (reply.elements.size() % size != 0) return;
  std::multimap<std::string, size_t> starts;
  for (size_t i = 0; i < reply.elements.size(); i += size) {
    starts.emplace(reply.elements[i].ToString(), i);
  }
  std::vector<Reply> sorted;
  for (const auto& [printed, start] : starts) {
    for (size_t i = 0; i < size; ++i) sorted.push_back(std::move(reply.elements[start + i]));
  }
  reply.elements = std::move(sorted);
}

bool TextsAgree(const std::string& a, const std::string& b, double tolerance) {
  if (a == b) return true;
  const auto x = ParseDouble(a);
  const auto y = ParseDouble(b);
  return x && y && std::abs(*x - *y) < tolerance * std::max(std::abs(*x), std::abs(*y));
}

bool TreesAgree(const Reply& a, const Reply& b, double tolerance) {
  return a.type == b.type && a.negative_length == b.negative_length &&
         TextsAgree(a.text, b.text, tolerance) &&
         std::ranges::equal(a.elements, b.elements, [&](const Reply& x, const Reply& y) {
           return TreesAgree(x, y, tolerance);
         });
}

}  // namespace

void SortElements(Reply& reply) { SortInGroupsOf(reply.type == '%' ? 2 : 1, reply); }

void SortPairs(Reply& reply) {
  const bool nested = !reply.elements.empty() && reply[0].type == '*';
  SortInGroupsOf(nested ? 1 : 2, reply);
}

void SortScanned(Reply& reply) {
  if (reply.elements.size() == 2) SortElements(reply.elements[1]);
}

void SortScannedPairs(Reply& reply) {
  if (reply.elements.size() == 2) SortPairs(reply.elements[1]);
}

void KeepShape(Reply& reply) {
  reply.text.clear();
  for (Reply& element : reply.elements) KeepShape(element);
}

bool Agree(Reply actual, Reply expected, const Comparison& comparison) {
  if (actual == expected) return true;
  if (actual.is_error() || expected.is_error()) return false;
  if (comparison.normalize != nullptr) {
    comparison.normalize(actual);
    comparison.normalize(expected);
  }
  return TreesAgree(actual, expected, comparison.tolerance);
}

}  // namespace spillway::compat
