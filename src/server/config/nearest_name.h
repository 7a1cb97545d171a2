#pragma once

#include <optional>
#include <span>
#include <string_view>

namespace spillway {

// The one of `known`, all in lower case, that the fewest typing mistakes turn into `given`.
// Nothing if even that one is too far away to be what was meant.
std::optional<std::string_view> NearestName(std::string_view given,
                                            std::span<const std::string_view> known);

}  // namespace spillway
