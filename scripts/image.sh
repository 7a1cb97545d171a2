# shellcheck shell=bash
# Building and trying the container image with no Docker engine and no registry.

readonly IMAGE=$ROOT/build/image

# Debian 12, made from its packages. The tests need `mount`, which the usual base image has.
provide_base_archive() {
  if [[ -f $IMAGE/base.tar ]]; then return; fi
  mmdebstrap --quiet --variant=apt --include=mount bookworm "$IMAGE/base.new.tar" \
    "deb $MIRROR/debian bookworm main" "deb $MIRROR/debian-security bookworm-security main"
  mv "$IMAGE/base.new.tar" "$IMAGE/base.tar"
}

# use_image_store FOLDER: keeps buildah away from the machine's own images.
use_image_store() {
  local driver=overlay
  # Overlays do not stack, so inside a container each layer is a copy.
  if [[ $(stat --file-system --format %T "$1") == overlayfs ]]; then driver=vfs; fi
  printf '[storage]\ndriver = "%s"\ngraphroot = "%s/images"\nrunroot = "%s/run"\n' \
    "$driver" "$1" "$1" >"$1/storage.conf"
  printf '[storage.options.overlay]\nskip_mount_home = "true"\n' >>"$1/storage.conf"
  export CONTAINERS_STORAGE_CONF=$1/storage.conf BUILDAH_ISOLATION=chroot BUILDAH_FORMAT=docker
}

make_base_image() {
  local container
  container=$(buildah from scratch)
  buildah add --quiet "$container" "$IMAGE/base.tar" /
  buildah config --env PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin "$container"
  buildah commit --quiet --rm "$container" base
}

build_image() {
  # With the host's compiler cache, the image costs little after any other chore.
  local cache=${CCACHE_DIR:-$HOME/.cache/ccache}
  mkdir -p "$cache"
  buildah bud --pull-never --build-arg BASE=localhost/base --build-arg "JOBS=$JOBS" \
    --volume "$cache:/root/.cache/ccache" --file "$ROOT/docker/Dockerfile" --tag spillway "$ROOT"
  buildah bud --pull-never --build-arg BASE=localhost/base --target twemproxy \
    --file "$ROOT/docker/Dockerfile" --tag twemproxy "$ROOT"
  rm -f "$IMAGE/spillway.tar"
  buildah push --quiet spillway "docker-archive:$IMAGE/spillway.tar:spillway:latest"
}

# The servers take their usual ports, so they get a network of their own. Nothing outlives it.
check_image() {
  PYTHONPATH=$ROOT unshare --net --pid --fork --kill-child --mount-proc sh -c \
    'ip link set lo up && python3 -B -m unittest -v tests.shipping.image_test \
       tests.shipping.compose_test "$@"' sh "$@"
}

chore_image() (
  if ((EUID != 0)); then
    exec sudo --preserve-env=JOBS,DEBIAN_MIRROR "$ROOT/dev" image "$@"
  fi
  need_packages mmdebstrap debian-archive-keyring buildah docker-compose iproute2 python3
  unpack_packages prometheus
  mkdir -p "$IMAGE"
  store=$(mktemp -d /var/tmp/spillway-image.XXXXXX)
  trap 'rm -rf --one-file-system "$store"' EXIT
  use_image_store "$store"
  provide_base_archive
  make_base_image >/dev/null
  build_image
  check_image "$@"
  echo "$IMAGE/spillway.tar"
)
