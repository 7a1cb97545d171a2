"""What a request and an item cost at one size, and at ten times that size.

Each figure is the larger server's cost over the smaller one's, so 1 means level.
"""

import resource
import time
from collections.abc import Callable, Iterator
from dataclasses import replace

from bench.figure import Figure, Results, Target
from bench.rig import Load, Rig
from bench.scenario import Measurements, Scenario
from bench.scenarios import strings
from scripts.server_process import Server

KEY_COUNTS = (1_000_000, 10_000_000)
CONNECTION_COUNTS = (1_000, 10_000)
KEYS_FOR_CONNECTIONS = 100_000

# The larger size fits the processor's caches less well, whatever the server does.
LEVEL_TIME = Target("<=", 1.3)
LEVEL_MEMORY = Target("<=", 1.1)
KEY_GET = Figure("growth-keys-get", "time, 10M / 1M", LEVEL_TIME, decimals=2)
KEY_SET = Figure("growth-keys-set", "time, 10M / 1M", LEVEL_TIME, decimals=2)
KEY_BYTES = Figure("growth-keys-bytes", "per key, 10M / 1M", LEVEL_MEMORY, decimals=2)
CLIENT_GET = Figure("growth-clients-get", "time, 10k / 1k", LEVEL_TIME, decimals=2)
CLIENT_BYTES = Figure("growth-clients-bytes", "each, 10k / 1k", LEVEL_MEMORY, decimals=2)

# Takes a server to a size. Returns its bytes per item, and the loads to time at that size.
Grow = Callable[[Server, int], tuple[float, list[Load]]]


def cost_ratios(rig: Rig, name: str, sizes: tuple[int, int], grow: Grow) -> list[float]:
    """Time for each load, then memory. The two servers take turns, so noise falls on both."""
    with rig.start(name) as small, rig.start(name) as large:
        small_bytes, small_loads = grow(small, rig.scaled(sizes[0]))
        large_bytes, large_loads = grow(large, rig.scaled(sizes[1]))
        ratios = []
        for small_load, large_load in zip(small_loads, large_loads):
            rates = rig.race_each({"small": (small, small_load), "large": (large, large_load)})
            ratios.append(rates["small"] / rates["large"])
    return [*ratios, large_bytes / small_bytes]


def compare(rig: Rig, sizes: tuple[int, int], grow: Grow) -> Iterator[Results]:
    columns = [cost_ratios(rig, name, sizes, grow) for name in rig.commands]
    return (dict(zip(rig.commands, values)) for values in zip(*columns))


def measure_keys(rig: Rig, _wanted: list[Figure]) -> Measurements:
    def grow(server: Server, keys: int) -> tuple[float, list[Load]]:
        per_key = rig.resident_growth(server, strings.fill(keys)) / keys
        gets = Load((strings.GET,), keys, milliseconds=rig.round_milliseconds)
        return per_key, [gets, replace(gets, send=(strings.SET,))]

    return zip(KEYS.figures, compare(rig, KEY_COUNTS, grow))


def measure_clients(rig: Rig, _wanted: list[Figure]) -> Measurements:
    def grow(server: Server, clients: int) -> tuple[float, list[Load]]:
        before = server.resident_bytes()
        with rig.under(server, Load((strings.GET_OR_MISS,), 1, connections=clients, depth=1)):
            time.sleep(3)
            per_client = (server.resident_bytes() - before) / clients
        rig.run(server, strings.fill(KEYS_FOR_CONNECTIONS))
        gets = Load((strings.GET,), KEYS_FOR_CONNECTIONS, connections=clients, depth=1)
        return per_client, [replace(gets, milliseconds=rig.round_milliseconds)]

    _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
    roomy = rig.with_flags(f"--maxclients {CONNECTION_COUNTS[1] + 1000}")
    return zip(CLIENTS.figures, compare(roomy, CONNECTION_COUNTS, grow))


KEYS = Scenario([KEY_GET, KEY_SET, KEY_BYTES], measure_keys)
CLIENTS = Scenario([CLIENT_GET, CLIENT_BYTES], measure_clients)
