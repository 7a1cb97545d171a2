spillway:
  listen: 0.0.0.0:6383
  redis: true
  hash: murmur
  # Keys that have the same text between braces share a shard.
  hash_tag: "{}"
  distribution: ketama
  # A shard that is down keeps its keys. Handing them to another would serve stale values later.
  auto_eject_hosts: false
  timeout: 5000
  # The name at the end decides which keys a shard gets, so its address may change.
  servers:
    - shard-1:6384:1 shard-1
    - shard-2:6385:1 shard-2
    - shard-3:6386:1 shard-3
