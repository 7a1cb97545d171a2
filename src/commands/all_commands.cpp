#include "commands/all_commands.h"

#include "dispatch/services.h"

namespace spillway {

void AddAllCommands(Services& services) {
  CommandTable& table = services.commands;
  AddCatalogCommands(table);
  AddClientSelfCommands(table);
  AddClientAdminCommands(services);
  AddConnectionCommands(services);
  AddDatabaseCommands(services);
  AddExpiryCommands(table);
  AddKeyCommands(table);
  AddObjectCommands(table);
  AddPayloadCommands(table);
  AddPubSubCommands(services);
  AddTracingCommands(services);
  AddTransactionCommands(services);

  AddHashCommands(table);
  AddHashExpiryCommands(table);
  AddHashFieldsWithTtlCommands(table);
  AddSetCommands(table);
  AddSetCombinationCommands(table);
  AddStreamDeleteCommands(table);
  AddStreamGroupCommands(table);
  AddStreamIdempotenceCommands(table);
  AddStreamInfoCommands(table);
  AddStreamPendingCommands(table);
  AddStreamClaimCommands(table);
  AddStreamReadCommands(table);
  AddStreamWriteCommands(table);

  AddSortedSetCommands(table);
  AddSortedSetAlgebraCommands(table);
  AddSortedSetPopCommands(table);
  AddSortedSetRangeCommands(table);
  AddGeoCommands(table);

  AddStringCommands(table);
  AddStringEditCommands(table);
  AddBoundedCounterCommand(table);
  AddLcsCommand(table);
  AddBitmapCommands(table);
  AddBitFieldCommands(table);
  AddHyperLogLogCommands(table);

  AddListCommands(table);
  AddSortCommands(table);

  AddInfoCommand(services);
  AddLatencyCommands(services);
  AddClientTrackingCommands(services);
  AddClusterCommands(services);
  AddAclCommands(services);
}

}  // namespace spillway
