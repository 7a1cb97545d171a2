# shellcheck shell=bash
# The client libraries and job frameworks of redis-compat-tests/libraries/.

readonly LIBRARIES=$ROOT/redis-compat-tests/libraries
readonly CLIENTS=$ROOT/build/clients

# Installs the locked npm packages under build/, where NODE_PATH lets programs find them.
provide_node_modules() {
  # Other builds of Node.js bring their own npm, and conflict with Debian's.
  command -v npm >/dev/null || need_packages nodejs npm
  local folder=$CLIENTS/node
  if ! cmp -s "$LIBRARIES/package-lock.json" "$folder/installed.json"; then
    echo "dev: installing npm packages into $folder" >&2
    rm -rf "$folder"
    mkdir -p "$folder"
    cp "$LIBRARIES"/package{,-lock}.json "$folder"
    (cd "$folder" && npm ci --ignore-scripts --no-audit --no-fund --loglevel error >&2)
    cp "$LIBRARIES/package-lock.json" "$folder/installed.json"
  fi
  export NODE_PATH=$folder/node_modules
}

# Puts Debian's PHP, with phpredis, first in PATH. Installing it would start a systemd timer.
provide_php() {
  need_packages libargon2-1 libedit2 liblz4-1 libpcre2-8-0 libsodium23 libssl3 libxml2 libzstd1 \
    tzdata zlib1g
  unpack_packages php8.2-cli php8.2-igbinary php8.2-redis
  if ! is_debian; then return; fi
  local extensions=("$UNPACKED"/usr/lib/php/2*)
  mkdir -p "$CLIENTS/php"
  ln -sf "$UNPACKED/usr/bin/php8.2" "$CLIENTS/php/php"
  printf '%s\n' "extension_dir='${extensions[0]}'" extension=igbinary extension=redis \
    >"$CLIENTS/php/php.ini"
  export PATH=$CLIENTS/php:$PATH PHPRC=$CLIENTS/php PHP_INI_SCAN_DIR=
}

# Installing Debian's twemproxy would start a service.
provide_twemproxy() {
  need_packages libyaml-0-2
  unpack_packages nutcracker
  if is_debian; then export NUTCRACKER=$UNPACKED/usr/sbin/nutcracker; fi
}

chore_clients() {
  need_packages redis-tools python3-redis python3-celery python3-rq python3-django-redis \
    ruby ruby-redis ruby-sidekiq
  provide_redis_server
  provide_node_modules
  provide_php
  provide_twemproxy
  provide_server
  # Another Python that is earlier in PATH would not see Debian's packages.
  PYTHONPATH=$ROOT:$LIBRARIES/.. /usr/bin/python3 -B -m libraries \
    --server "$SPILLWAY_SERVER" --logs "$CLIENTS/logs" --jobs "$JOBS" "$@"
}
