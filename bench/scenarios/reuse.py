"""Whether memory is given back after deletes, and used again when the size of values changes."""

import time
from dataclasses import replace

from bench.figure import Figure, Target
from bench.rig import Load, Rig
from bench.scenario import Measurements, Scenario
from bench.scenarios import strings
from scripts.server_process import Server

DATA_BYTES = 200_000_000
SETTLING_SECONDS = 6

GIVEN_BACK = Target("<=", 25)
# The request that makes a key, and the size of its value.
KINDS = {
    Figure(f"delete-90-{name}", "% still resident", GIVEN_BACK, decimals=1): kind
    for name, kind in {
        "short": (strings.SET, 100),
        "long": (strings.SET, 2000),
        "hashes": ("1 1 HSET key:{n} field {value}", 60),
    }.items()
}

LIMIT_BYTES = 128 << 20
VALUE_SIZES = (100, 3000, 400, 10_000, 1500, 100)
SHIFT = Figure("size-shift", "resident / limit", Target("<=", 1.3), decimals=2)


def percent_left(rig: Rig, server: Server, request: str, value_bytes: int) -> float:
    keys = rig.scaled(DATA_BYTES // (value_bytes + 100))
    empty = server.resident_bytes()
    fill = replace(strings.fill(keys, request), value_bytes=value_bytes)
    full = rig.resident_growth(server, fill)
    rig.run(server, Load(("1 1 DEL key:{n}",), keys, "scattered", requests=keys * 9 // 10))
    time.sleep(SETTLING_SECONDS)
    return 100 * (server.resident_bytes() - empty) / full


def worst_after_shifts(rig: Rig, server: Server, limit: int) -> float:
    """Random eviction leaves a few values of each earlier size in every page."""
    empty, worst, first_item = server.resident_bytes(), 0, 0
    for value_bytes in VALUE_SIZES:
        keys = 2 * limit // value_bytes
        rig.run(server, replace(strings.fill(keys), value_bytes=value_bytes, first_item=first_item))
        first_item += keys
        time.sleep(SETTLING_SECONDS)
        worst = max(worst, server.resident_bytes() - empty)
    return worst / limit


def measure(rig: Rig, wanted: list[Figure]) -> Measurements:
    limit = rig.scaled(LIMIT_BYTES)
    limited = rig.with_flags(f"--maxmemory {limit} --maxmemory-policy allkeys-random")
    for figure in wanted:
        if figure == SHIFT:
            results = limited.one_figure(lambda server: worst_after_shifts(rig, server, limit))
        else:
            results = rig.one_figure(lambda server: percent_left(rig, server, *KINDS[figure]))
        yield figure, results


SCENARIO = Scenario([*KINDS, SHIFT], measure)
