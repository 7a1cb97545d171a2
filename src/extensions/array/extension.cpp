#include "extensions/array/extension.h"

#include <array>
#include <bit>
#include <cstdint>

#include "extensions/array/array.h"
#include "extensions/array/commands.h"

namespace spillway::arrays {
namespace {

absl::Status CheckSliceSize(int64_t size) {
  if (std::has_single_bit(static_cast<uint64_t>(size))) return absl::OkStatus();
  return Error("array-slice-size must be a power of two");
}

constexpr std::array kTypes = {&kArrayType};

constexpr auto kOptions = std::to_array<ExtensionOption>({
    {"array-slice-size", 4096, 256, 65536,
     "How many indexes a slice of an array covers: a power of two. Arrays in RAM keep theirs.",
     &slice_options.slice_size, CheckSliceSize},
    {"array-sparse-kmax", 10, 0, 256,
     "A slice with more elements than this becomes dense, if they lie close together.",
     &slice_options.sparse_kmax},
    {"array-sparse-kmin", 5, 0, 256,
     "A dense slice with fewer elements than this, and than array-sparse-kmax, becomes sparse.",
     &slice_options.sparse_kmin},
});

}  // namespace

constinit const Extension kExtension = {kTypes, AddCommands, kOptions};

}  // namespace spillway::arrays
