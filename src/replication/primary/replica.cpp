#include "replication/primary/replica.h"

namespace spillway {

TargetServer ReplicaOptions::Target(TargetServer usual) const {
  if (is_spillway) return kNewestRedis;
  if (valkey) return *valkey;
  // A tool, such as `redis-cli --rdb`, says nothing of the server that will load its file.
  if (wants_rdb_only || !acknowledges) return usual;
  // Redis does not send its version, but from 8.0 on it offers a second channel for the dump.
  if (!offers_rdb_channel) return kOldestRedis;
  const bool has_origin = usual.basis == TargetServer::Basis::kOrigin;
  return has_origin && usual.IsRedisFrom({8, 0}) ? usual : kNewestRedis;
}

}  // namespace spillway
