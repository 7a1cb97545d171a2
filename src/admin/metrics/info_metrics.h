#pragma once

#include <string>

#include "admin/metrics/exposition.h"

namespace spillway {

// Writes the metrics that are figures of INFO, given its text. Only chosen fields are taken, so no
// path, name or secret can get out.
void WriteInfoMetrics(const std::string& info, Exposition& page);

}  // namespace spillway
