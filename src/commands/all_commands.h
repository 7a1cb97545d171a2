#pragma once

#include "command/command_table.h"

namespace spillway {

struct Services;

// A new family needs a line here and one in families.cpp. A new command needs neither.
void AddAllFamilies(Services& services);

// Each of these is defined in the file of that name.

void AddCatalogCommands(CommandTable& table);
void AddClientAdminCommands(CommandTable& table);
void AddClientSelfCommands(CommandTable& table);
void AddConnectionCommands(CommandTable& table);
void AddDatabaseCommands(CommandTable& table);
void AddExpiryCommands(CommandTable& table);
void AddKeyCommands(CommandTable& table);
void AddObjectCommands(CommandTable& table);
void AddPayloadCommands(CommandTable& table);
void AddPubSubCommands(CommandTable& table);
void AddTracingCommands(CommandTable& table);
void AddTransactionCommands(CommandTable& table);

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
void AddStreamRangeCommands(CommandTable& table);
void AddStreamReadCommands(CommandTable& table);
void AddStreamWriteCommands(CommandTable& table);

void AddSortedSetCommands(CommandTable& table);
void AddSortedSetAlgebraCommands(CommandTable& table);
void AddSortedSetPopCommands(CommandTable& table);
void AddSortedSetRangeCommands(CommandTable& table);
void AddGeoCommands(CommandTable& table);
void AddGeoSearchCommands(CommandTable& table);

void AddStringCommands(CommandTable& table);
void AddStringEditCommands(CommandTable& table);
void AddBoundedCounterCommand(CommandTable& table);
void AddLcsCommand(CommandTable& table);
void AddBitmapCommands(CommandTable& table);
void AddBitFieldCommands(CommandTable& table);
void AddHyperLogLogCommands(CommandTable& table);

void AddListCommands(CommandTable& table);
void AddListPopCommands(CommandTable& table);
void AddSortCommands(CommandTable& table);

// These also report in INFO.
void AddAclCommands(Services& services);
void AddClientTrackingCommands(Services& services);
void AddClusterCommands(Services& services);
void AddInfoCommand(Services& services);
void AddLatencyCommands(Services& services);

}  // namespace spillway
