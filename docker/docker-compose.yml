# docker compose up                      a persistent server on 127.0.0.1:6379
# docker compose --profile remote up     also one on 127.0.0.1:6380 that spills to two memory nodes
# docker compose --profile metrics up    also Prometheus on 127.0.0.1:9090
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

# Only the server that borrows from the nodes shares a network with them. To choose their password,
# set this variable in the environment or in a file named .env beside this one.
x-password: &password ${SPILLWAY_REMOTE_PASSWORD:-for-the-internal-network}

services:
  spillway:
    <<: *spillway
    image: spillway
    command: --appendonly yes --maxmemory 1gb --spill-to file --metrics-port 9121
    ports: ["127.0.0.1:6379:6379"]
    volumes: ["spillway-data:/data"]

  spillway-remote:
    <<: *spillway
    profiles: [remote]
    command: [--port, "6380", --metrics-port, "9122", --appendonly, "yes", --maxmemory, 256mb,
              --spill-to, remote, --remote-memory, "memory-1:7379,memory-2:7380",
              --remote-password, *password]
    ports: ["127.0.0.1:6380:6380"]
    volumes: ["spillway-remote-data:/data"]
    networks: [default, memory]
    depends_on: [memory-1, memory-2]

  memory-1:
    <<: *spillway
    profiles: [remote]
    command: [spillway-memory, --bind, 0.0.0.0, --port, "7379", --maxmemory, 1gb,
              --requirepass, *password]
    networks: [memory]

  memory-2:
    <<: *spillway
    profiles: [remote]
    command: [spillway-memory, --bind, 0.0.0.0, --port, "7380", --maxmemory, 1gb,
              --requirepass, *password]
    networks: [memory]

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

volumes:
  spillway-data:
  spillway-remote-data:
  prometheus-data:
