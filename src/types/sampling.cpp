#include "types/sampling.h"

#include <vector>

namespace spillway {

void SampleIndices(size_t size, const Sampling& sampling, absl::FunctionRef<void(size_t)> visit) {
  if (!sampling.distinct) {
    for (size_t i = 0; i < sampling.count; ++i) visit(sampling.random.Below(size));
    return;
  }
  SubsetPicker picker(size, sampling);
  for (size_t index = 0; index < size; ++index) {
    if (picker.TakesNext()) visit(index);
  }
}

void SamplePacked(const PackedList& list, size_t stride, const Sampling& sampling,
                  absl::FunctionRef<void(PackedList::Position)> visit) {
  const size_t size = list.size() / stride;
  if (sampling.count == 1) return visit(list.Seek(sampling.random.Below(size) * stride));
  std::vector<PackedList::Position> positions;
  positions.reserve(size);
  for (auto at = PackedList::kFirst; at != list.past_last(); at = list.Skip(at, stride)) {
    positions.push_back(at);
  }
  SampleIndices(size, sampling, [&](size_t index) { visit(positions[index]); });
}

}  // namespace spillway
