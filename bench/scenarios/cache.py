"""A look-aside cache far smaller than its keyspace: GET a skewed key, and SET it on a miss."""

from bench.figure import BASE, Figure, Target
from bench.rig import Load, Rig, ask
from bench.scenario import Measurements, Scenario
from bench.scenarios import strings
from scripts.server_process import Server

LIMIT_BYTES = 32 * 2**20
REQUESTS = 5_000_000  # to warm the cache, and as many again to measure it

FIGURES = [
    Figure("cache-hit-ratio", "% of reads", Target(">", 1, times=BASE), decimals=2),
    Figure("cache-growth", "resident / limit", Target("<=", 1.15), decimals=2),
]


def measure(rig: Rig, _wanted: list[Figure]) -> Measurements:
    keys, requests = rig.scaled(strings.KEYS), rig.scaled(REQUESTS)
    limit = rig.scaled(LIMIT_BYTES)
    load = Load((strings.GET_OR_MISS,), keys, "skewed", requests, on_miss=strings.SET)

    def use_as_cache(server: Server) -> list[float]:
        ask(server, f"CONFIG SET maxmemory {limit}")
        ask(server, "CONFIG SET maxmemory-policy allkeys-lru")
        empty = server.resident_bytes()
        rig.run(server, load, seed=1)
        counts = rig.run(server, load, seed=2)
        growth = server.resident_bytes() - empty
        return [100 * (1 - counts.misses / counts.requests), growth / limit]

    return zip(FIGURES, rig.each_alone(use_as_cache))


SCENARIO = Scenario(FIGURES, measure)
