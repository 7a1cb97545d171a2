#include "containers/lru_list.h"

#include <algorithm>
#include <list>
#include <vector>

#include <catch2/catch.hpp>

#include "base/random.h"

namespace spillway {

TEST_CASE("an LRU list behaves like a list") {
  // Few handles, so that the list is often empty or has one element.
  const uint64_t handles = GENERATE(3, 50);
  std::vector<LruLinks<uint64_t>> links(handles + 1);
  const auto links_of = [&links](uint64_t element) -> LruLinks<uint64_t>& {
    return links.at(element);
  };
  LruList<uint64_t, decltype(links_of)> list(links_of);
  std::list<uint64_t> model;  // oldest first

  Random random(9);
  for (int step = 0; step < 5000; ++step) {
    const uint64_t element = 1 + random.Below(handles);
    const uint64_t other = 1 + random.Below(handles);
    const auto place = std::ranges::find(model, element);
    if (place == model.end()) {
      list.PushNewest(element);
      model.push_back(element);
    } else if (random.Below(2) == 0) {
      list.Remove(element);
      model.erase(place);
    } else if (std::ranges::find(model, other) != model.end()) {
      list.MakeNewest(element);
      model.splice(model.end(), model, place);
    } else {
      links[other] = std::exchange(links[element], {});
      list.Repoint(other);
      *place = other;
    }

    list.CheckInvariants();
    std::list<uint64_t> order;
    for (uint64_t at = list.oldest(); at != 0; at = links[at].newer) order.push_back(at);
    REQUIRE(order == model);
    REQUIRE(list.size() == model.size());
  }
}

}  // namespace spillway
