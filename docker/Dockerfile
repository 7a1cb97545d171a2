# From the root of the checkout:
#
#     docker build -f docker/Dockerfile -t spillway .

# Any image of Debian 12.
ARG BASE=debian:bookworm-slim


# The proxy of the compose file's profile `sharded`. Installing its package would add a service.
FROM $BASE AS twemproxy
ARG DEBIAN_FRONTEND=noninteractive
RUN apt-get update -qq && \
    apt-get install -qq --no-install-recommends libyaml-0-2 && \
    cd /tmp && apt-get download -qq nutcracker && \
    dpkg-deb --fsys-tarfile nutcracker_*.deb | \
        tar -x -C / ./usr/sbin/nutcracker ./usr/share/doc/nutcracker/copyright && \
    apt-get clean && \
    rm -rf nutcracker_*.deb /var/lib/apt/lists/*
# As process 1 it would ignore SIGTERM.
STOPSIGNAL SIGINT
ENTRYPOINT ["nutcracker"]


FROM $BASE AS build
ARG DEBIAN_FRONTEND=noninteractive
WORKDIR /src

# A layer of its own, which a change to the code leaves cached.
COPY scripts/packages.sh scripts/
RUN bash -c 'source scripts/packages.sh && apt-get update -qq && \
    apt-get install -qq --no-install-recommends "${PACKAGING_PACKAGES[@]}"'

COPY . .
ARG JOBS
RUN ./dev package


FROM $BASE
ARG DEBIAN_FRONTEND=noninteractive

# The name and the ids of Redis's image, so that its volumes and `user:` lines fit.
RUN groupadd --system --gid 999 redis && \
    useradd --system --uid 999 --gid redis --home-dir /data redis && \
    install -d -o redis -g redis /data /secrets

# The package recommends libfabric and redis-cli. The health check needs iproute2.
# redis-check-rdb is all of Redis, and is a Sentinel when called by that name.
COPY --from=build /src/build/package/*.deb /tmp/spillway.deb
RUN apt-get update -qq && \
    apt-get install -qq --no-install-recommends /tmp/spillway.deb iproute2 \
        $(dpkg-deb --field /tmp/spillway.deb Recommends | tr -d ,) && \
    apt-get clean && \
    rm -rf /tmp/spillway.deb /var/lib/apt/lists/* && \
    ln -s /usr/bin/spillway-server /usr/local/bin/redis-server && \
    ln -s /usr/bin/redis-check-rdb /usr/local/bin/redis-sentinel && \
    ln -s /usr/bin/redis-cli /usr/bin/redis-benchmark /usr/local/bin/
COPY docker/docker-entrypoint.sh docker/spillway-health.sh docker/spillway-password.sh /usr/local/bin/

# Without a password, other containers and the host are served, but public addresses are not.
ENV SPILLWAY_PROTECTED_MODE=private
VOLUME /data
WORKDIR /data
EXPOSE 6379
HEALTHCHECK --interval=10s --timeout=8s --start-period=60s CMD ["spillway-health.sh"]

# There is no USER: the entry point needs root to hand /data to `redis`, and then becomes that user.
ENTRYPOINT ["docker-entrypoint.sh"]
CMD ["spillway-server"]
