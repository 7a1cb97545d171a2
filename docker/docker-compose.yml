# docker compose up                      a persistent server on 127.0.0.1:6379
# docker compose --profile remote up     also one on 127.0.0.1:6380 that spills to two memory nodes
# docker compose --profile metrics up    also Prometheus on 127.0.0.1:9090
# docker compose --profile sentinel up   also a primary and a replica on 127.0.0.1:6381 and 6382,
#                                        which Sentinels on 26379 to 26381 watch as `spillway`
# docker compose --profile sharded up    also twemproxy on 127.0.0.1:6383, over three servers
#
# The servers have no password. Add --requirepass before publishing one on any other address.

x-spillway: &spillway
  build:
    context: ..
    dockerfile: docker/Dockerfile
  restart: unless-stopped
  user: redis
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

# Only the server that borrows from the nodes shares a network with them. Their password is random,
# and is made in the volume remote-password at the first start. To choose one, set this variable in
# the environment or in a file named .env beside this one.
x-remote: &remote
  <<: *spillway
  profiles: [remote]
  environment:
    SPILLWAY_REMOTE_PASSWORD: ${SPILLWAY_REMOTE_PASSWORD:-}

# Sentinel hands out the addresses that it uses itself. These containers share one network stack, so
# those are 127.0.0.1:6381 and 6382, which hold on the host too. A client in a container needs the
# same network_mode. A failover rewrites the configuration files, so they live in the volumes.
x-watched: &watched
  <<: *spillway
  profiles: [sentinel]
  network_mode: service:sentinel-network

x-shard: &shard
  <<: *spillway
  profiles: [sharded]
  networks: [shards]

services:
  spillway:
    <<: *spillway
    image: spillway
    command: --appendonly yes --maxmemory 1gb --spill-to file --metrics-port 9121
    ports: ["127.0.0.1:6379:6379"]
    volumes: ["spillway-data:/data"]

  spillway-remote:
    <<: *remote
    command: sh -c 'password=$$(spillway-password.sh) &&
                    exec spillway-server --port 6380 --metrics-port 9122 --appendonly yes
                    --maxmemory 256mb --spill-to remote
                    --remote-memory memory-1:7379,memory-2:7380 --remote-password "$$password"'
    ports: ["127.0.0.1:6380:6380"]
    volumes: ["spillway-remote-data:/data", "remote-password:/secrets"]
    networks: [default, memory]
    depends_on: [memory-1, memory-2]

  memory-1:
    <<: *remote
    command: sh -c 'password=$$(spillway-password.sh) &&
                    exec spillway-memory --bind 0.0.0.0 --port 7379 --maxmemory 1gb
                    --requirepass "$$password"'
    volumes: ["remote-password:/secrets"]
    networks: [memory]

  memory-2:
    <<: *remote
    command: sh -c 'password=$$(spillway-password.sh) &&
                    exec spillway-memory --bind 0.0.0.0 --port 7380 --maxmemory 1gb
                    --requirepass "$$password"'
    volumes: ["remote-password:/secrets"]
    networks: [memory]

  # Holds the network stack, so that any other container may stop.
  sentinel-network:
    <<: *spillway
    profiles: [sentinel]
    command: sleep infinity
    stop_signal: SIGKILL
    healthcheck: {disable: true}
    ports:
      - 127.0.0.1:6381:6381
      - 127.0.0.1:6382:6382
      - 127.0.0.1:26379:26379
      - 127.0.0.1:26380:26380
      - 127.0.0.1:26381:26381

  primary:
    <<: *watched
    command: sh -c 'touch spillway.conf &&
                    exec spillway-server spillway.conf --port 6381 --appendonly yes'
    volumes: ["primary-data:/data"]

  replica:
    <<: *watched
    command: sh -c 'test -e spillway.conf || echo replicaof 127.0.0.1 6381 >spillway.conf &&
                    exec spillway-server spillway.conf --port 6382 --appendonly yes'
    volumes: ["replica-data:/data"]

  sentinel-1:
    <<: *watched
    command: sh -c 'test -e sentinel.conf || cat /etc/sentinel.conf >sentinel.conf &&
                    exec redis-sentinel sentinel.conf --port 26379'
    volumes: ["./sentinel.conf:/etc/sentinel.conf:ro", "sentinel-1-data:/data"]

  sentinel-2:
    <<: *watched
    command: sh -c 'test -e sentinel.conf || cat /etc/sentinel.conf >sentinel.conf &&
                    exec redis-sentinel sentinel.conf --port 26380'
    volumes: ["./sentinel.conf:/etc/sentinel.conf:ro", "sentinel-2-data:/data"]

  sentinel-3:
    <<: *watched
    command: sh -c 'test -e sentinel.conf || cat /etc/sentinel.conf >sentinel.conf &&
                    exec redis-sentinel sentinel.conf --port 26381'
    volumes: ["./sentinel.conf:/etc/sentinel.conf:ro", "sentinel-3-data:/data"]

  # It looks the shards' names up only at its start: restart it after replacing one's container.
  twemproxy:
    <<: *shard
    build:
      context: ..
      dockerfile: docker/Dockerfile
      target: twemproxy
    user: "65534"
    command: [--conf-file, /etc/twemproxy.yml, --output, "", --pid-file, /tmp/twemproxy.pid,
              --stats-addr, 127.0.0.1]
    ports: ["127.0.0.1:6383:6383"]
    volumes: ["./twemproxy.yml:/etc/twemproxy.yml:ro"]
    tmpfs: [/tmp]
    networks: [default, shards]
    depends_on: [shard-1, shard-2, shard-3]

  shard-1:
    <<: *shard
    command: --port 6384 --appendonly yes
    volumes: ["shard-1-data:/data"]

  shard-2:
    <<: *shard
    command: --port 6385 --appendonly yes
    volumes: ["shard-2-data:/data"]

  shard-3:
    <<: *shard
    command: --port 6386 --appendonly yes
    volumes: ["shard-3-data:/data"]

  prometheus:
    image: prom/prometheus:v2.53.0
    profiles: [metrics]
    restart: unless-stopped
    command: --config.file=/etc/prometheus/prometheus.yml --storage.tsdb.path=/prometheus
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./prometheus.yml:/etc/prometheus/prometheus.yml:ro
      - prometheus-data:/prometheus

networks:
  memory:
    internal: true
  shards:
    internal: true

volumes:
  spillway-data:
  spillway-remote-data:
  remote-password:
  primary-data:
  replica-data:
  sentinel-1-data:
  sentinel-2-data:
  sentinel-3-data:
  shard-1-data:
  shard-2-data:
  shard-3-data:
  prometheus-data:
