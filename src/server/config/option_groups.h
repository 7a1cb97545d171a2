#pragma once

#include <vector>

#include "server/config/options.h"

// The groups of rows that DeclareOptions takes from other files, each from the file of its name.
namespace spillway {

std::vector<Option> AclOptions();
std::vector<Option> CommandLogOptions();
std::vector<Option> LogOptions();
std::vector<Option> MemoryPressureOptions();
std::vector<Option> MonitoringOptions();
std::vector<Option> PersistenceOptions();
std::vector<Option> RemoteOptions();
std::vector<Option> ReplicationOptions();
std::vector<Option> TlsOptions();

}  // namespace spillway
