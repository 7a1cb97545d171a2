#pragma once

#include <string>
#include <string_view>
#include <vector>

#include <catch2/catch.hpp>

#include "persistence/fixture.h"

namespace spillway::compat {

inline constexpr std::string_view kDumpFile = "dump.rdb";

// The reference, with DEBUG allowed.
Server DebuggableRedis(Flags flags = {});

// Spillway, started in a directory that holds one file.
struct Imported {
  explicit Imported(std::string_view contents, std::string_view name = kDumpFile,
                    const Flags& flags = {});

  TemporaryDirectory directory;
  std::string source;
  Server server;
  Client client;
};

// Checks that a start in `directory` fails with `message` and leaves no data file.
void CheckImportFails(const TemporaryDirectory& directory,
                      const Catch::MatcherBase<std::string>& message, const Flags& flags = {});
// The same for a directory that holds one file, which must stay as it is.
void CheckImportFails(std::string_view name, std::string_view contents,
                      const Catch::MatcherBase<std::string>& message, const Flags& flags = {});

// Keys of every type, in every encoding that Redis 7.0 has, in three databases; and a library.
void WriteEveryEncoding(Client& client);

// Runs SAVE and returns what it wrote.
std::string SavedDump(Client& client);

// What Redis holds, as lines: DEBUG DIGEST, and the expiry times, groups and libraries that it
// omits.
using Fingerprint = std::vector<std::string>;
Fingerprint FingerprintOfRedis(Client& redis);
// The same for a Redis that has loaded `dump`.
Fingerprint FingerprintOfDump(std::string_view dump);

}  // namespace spillway::compat
