"""Growth of resident memory per key, from an empty server."""

from dataclasses import replace

from bench.figure import BASE, Figure, Results, Target
from bench.rig import Load, Rig
from bench.scenario import Measurements, Scenario
from bench.scenarios import collections, strings

EMPTY = Figure("empty", "MB resident", Target("<", 15), decimals=1)
STRING_FILLS = {
    Figure("bytes-per-key", "bytes", Target("<=", 108), decimals=1): strings.SET,
    Figure("bytes-per-key-ttl", "bytes", Target("<=", 130), decimals=1): f"{strings.SET} EX 3600",
}

SMALL_KEYS = 200_000
NO_MORE_THAN_REDIS = Target("<=", 1, times=BASE)
ITEM_REQUESTS = {
    "hashes": collections.HSET,
    "sets": collections.SADD,
    "integer-sets": "1 1 SADD set:{group} 1{n}",
    "lists": collections.LPUSH,
}
ITEMS_PER_KEY = {"small": 10, "tiny": 3}
SMALL_FILLS = {
    Figure(f"{size}-{kind}", "bytes per key", NO_MORE_THAN_REDIS): (request, items)
    for size, items in ITEMS_PER_KEY.items()
    for kind, request in ITEM_REQUESTS.items()
}


def bytes_per_key(rig: Rig, load: Load) -> Results:
    keys = load.items / load.group_size
    return rig.one_figure(lambda server: rig.resident_growth(server, load) / keys)


def measure_strings(rig: Rig, wanted: list[Figure]) -> Measurements:
    for figure in wanted:
        if figure == EMPTY:
            yield figure, rig.one_figure(lambda server: server.resident_bytes() / 2**20)
        else:
            load = strings.fill(rig.scaled(strings.KEYS), STRING_FILLS[figure])
            yield figure, bytes_per_key(rig, load)


def measure_small_collections(rig: Rig, wanted: list[Figure]) -> Measurements:
    for figure in wanted:
        request, items = SMALL_FILLS[figure]
        load = collections.each_item(request, rig.scaled(SMALL_KEYS), items)
        yield figure, bytes_per_key(rig, replace(load, order="sequential"))


STRINGS = Scenario([EMPTY, *STRING_FILLS], measure_strings)
SMALL_COLLECTIONS = Scenario(list(SMALL_FILLS), measure_small_collections)
