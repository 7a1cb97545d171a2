#pragma once

#include "harness/client.h"

namespace spillway::compat {

// Whether Spillway answers this command otherwise than Redis on purpose: it takes a form that only
// Valkey has, or Redis breaks the protocol on it.
bool IsDisputed(const Command& command);

}  // namespace spillway::compat
