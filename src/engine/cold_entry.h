#pragma once

#include "engine/cold_store.h"
#include "engine/engine.h"
#include "engine/entry.h"

namespace spillway {

ColdStore* ColdStoreOf(const Engine& engine, const Entry& cold_entry);
// Reads a cold value on this thread, and leaves it cold.
absl::StatusOr<LoadedValue> PeekCold(const Engine& engine, const Entry& entry);

}  // namespace spillway
