#pragma once

#include "command/command_table.h"

namespace spillway {

struct Services;

// Adds the commands of this layer. A new file of handlers needs a line here and one in
// all_commands.cpp. A new command in an existing file needs neither.
void AddAllCommands(Services& services);

// Most handlers need nothing but their Call. Each function is defined in the file of its name.
void AddClientSelfCommands(CommandTable& table);
void AddCatalogCommands(CommandTable& table);
void AddExpiryCommands(CommandTable& table);
void AddKeyCommands(CommandTable& table);
void AddObjectCommands(CommandTable& table);
void AddPayloadCommands(CommandTable& table);
void AddHashCommands(CommandTable& table);
void AddHashExpiryCommands(CommandTable& table);
void AddHashFieldsWithTtlCommands(CommandTable& table);
void AddSetCommands(CommandTable& table);
void AddSetCombinationCommands(CommandTable& table);
void AddStreamDeleteCommands(CommandTable& table);
void AddStreamGroupCommands(CommandTable& table);
void AddStreamIdempotenceCommands(CommandTable& table);
void AddStreamInfoCommands(CommandTable& table);
void AddStreamPendingCommands(CommandTable& table);
void AddStreamClaimCommands(CommandTable& table);
void AddStreamReadCommands(CommandTable& table);
void AddStreamWriteCommands(CommandTable& table);
void AddSortedSetCommands(CommandTable& table);
void AddSortedSetAlgebraCommands(CommandTable& table);
void AddSortedSetPopCommands(CommandTable& table);
void AddSortedSetRangeCommands(CommandTable& table);
void AddGeoCommands(CommandTable& table);
void AddStringCommands(CommandTable& table);
void AddStringEditCommands(CommandTable& table);
void AddBoundedCounterCommand(CommandTable& table);
void AddLcsCommand(CommandTable& table);
void AddBitmapCommands(CommandTable& table);
void AddBitFieldCommands(CommandTable& table);
void AddHyperLogLogCommands(CommandTable& table);
void AddListCommands(CommandTable& table);
void AddSortCommands(CommandTable& table);

// These bind their handlers to parts of the server, and some also report in INFO.
void AddAclCommands(Services& services);
void AddClientAdminCommands(Services& services);
void AddClientTrackingCommands(Services& services);
void AddClusterCommands(Services& services);
void AddConnectionCommands(Services& services);
void AddDatabaseCommands(Services& services);
void AddInfoCommand(Services& services);
void AddLatencyCommands(Services& services);
void AddPubSubCommands(Services& services);
void AddTracingCommands(Services& services);
void AddTransactionCommands(Services& services);

}  // namespace spillway
