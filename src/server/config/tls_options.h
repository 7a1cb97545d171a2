#pragma once

#include <vector>

#include "server/config/options.h"

namespace spillway {

// The rows of the option table that concern TLS. They only store their values, for TlsPort::Reload.
std::vector<Option> TlsOptions();

}  // namespace spillway
