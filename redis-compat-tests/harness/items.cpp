#include "harness/items.h"

#include <algorithm>
#include <stdexcept>
#include <vector>

#include <fmt/core.h>

#include "harness/run_all.h"

namespace spillway::compat {
namespace {

constexpr int kItemsPerBatch = 200;

}  // namespace

std::string ItemKey(int index) { return fmt::format("item:{}", index); }

std::string ItemValue(int index, size_t size) {
  std::string value = fmt::format("value of {};", index);
  value.resize(size, static_cast<char>('a' + index % 26));
  return value;
}

void WriteItems(Client& client, int first, int end, size_t size) {
  for (int start = first; start < end; start += kItemsPerBatch) {
    std::vector<Command> batch;
    for (int i = start; i < std::min(end, start + kItemsPerBatch); ++i) {
      batch.push_back({"SET", ItemKey(i), ItemValue(i, size)});
    }
    PipelineAll(client, batch);
  }
}

void ExpectItems(Client& client, int first, int end, size_t size) {
  for (int index = first; index < end;) {
    std::vector<Command> batch;
    for (int i = index; i < std::min(end, index + kItemsPerBatch); ++i) {
      batch.push_back({"GET", ItemKey(i)});
    }
    for (const Reply& reply : client.Pipeline(batch)) {
      if (reply.text != ItemValue(index, size)) {
        throw std::runtime_error(fmt::format("{} is {:.200}", ItemKey(index), reply.ToString()));
      }
      ++index;
    }
  }
}

}  // namespace spillway::compat
