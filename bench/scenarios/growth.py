"""What a request and an item cost at one size, and at ten times that size.

Each figure is the larger server's cost over the smaller one's, so 1 means level.
"""

import resource
import time
from dataclasses import replace

from bench.figure import Figure, Target
from bench.rig import Load, Rig, by_figure, info, medians
from bench.scenario import Measurements, Scenario
from bench.scenarios import strings
from scripts.server_process import START_SECONDS, ServerError

KEY_COUNTS = (1_000_000, 10_000_000)
CLIENT_COUNTS = (1_000, 10_000)
KEYS_FOR_CLIENTS = 100_000

# The larger size fits the processor's caches less well, whatever the server does.
LEVEL_TIME = Target("<=", 1.3)
LEVEL_MEMORY = Target("<=", 1.1)
KEY_GET = Figure("growth-keys-get", "time, 10M / 1M", LEVEL_TIME, decimals=2)
KEY_SET = Figure("growth-keys-set", "time, 10M / 1M", LEVEL_TIME, decimals=2)
KEY_BYTES = Figure("growth-keys-bytes", "per key, 10M / 1M", LEVEL_MEMORY, decimals=2)
CLIENT_GET = Figure("growth-clients-get", "time, 10k / 1k", LEVEL_TIME, decimals=2)
CLIENT_BYTES = Figure("growth-clients-ram", "each, 10k / 1k", LEVEL_MEMORY, decimals=2)


def key_costs(rig: Rig, name: str) -> list[float]:
    """The two servers take turns, so that noise falls on both."""
    counts = [rig.scaled(count) for count in KEY_COUNTS]
    with rig.start(name) as small, rig.start(name) as large:
        sizes = {"small": (small, counts[0]), "large": (large, counts[1])}
        each = [rig.resident_growth(server, strings.fill(n)) / n for server, n in sizes.values()]
        ratios = []
        for request in (strings.GET, strings.SET):
            load = Load((request,), 1, milliseconds=rig.round_milliseconds)
            rates = rig.race_each(
                {size: (server, replace(load, items=n)) for size, (server, n) in sizes.items()}
            )
            ratios.append(rates["small"] / rates["large"])
    return [*ratios, each[1] / each[0]]


def cost_with_clients(rig: Rig, name: str, clients: int) -> tuple[float, float]:
    """CPU time per request and bytes per client, once all have connected."""
    with rig.start(name) as server:
        rig.run(server, strings.fill(KEYS_FOR_CLIENTS))
        empty = server.resident_bytes()

        def progress() -> tuple[float, int]:
            return server.cpu_seconds(), int(info(server)["total_commands_processed"])

        load = Load((strings.GET,), KEYS_FOR_CLIENTS, connections=clients, depth=1)
        with rig.under(server, load):
            deadline = time.monotonic() + START_SECONDS
            while int(info(server)["connected_clients"]) < clients:
                if time.monotonic() > deadline:
                    raise ServerError(f"{clients} clients could not connect: see ulimit -n")
                time.sleep(0.1)
            time.sleep(0.5)
            seconds_before, requests_before = progress()
            time.sleep(rig.round_milliseconds / 1000)
            seconds, requests = progress()
            grown = server.resident_bytes() - empty
    return (seconds - seconds_before) / (requests - requests_before), grown / clients


def client_costs(rig: Rig, name: str) -> list[float]:
    rounds = []
    for _ in range(rig.rounds):
        few, many = (cost_with_clients(rig, name, rig.scaled(count)) for count in CLIENT_COUNTS)
        rounds.append([many[0] / few[0], many[1] / few[1]])
    return medians(rounds)


def measure_keys(rig: Rig, _wanted: list[Figure]) -> Measurements:
    return zip(KEYS.figures, by_figure({name: key_costs(rig, name) for name in rig.commands}))


def measure_clients(rig: Rig, _wanted: list[Figure]) -> Measurements:
    _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
    roomy = rig.with_flags(f"--maxclients {rig.scaled(CLIENT_COUNTS[1]) + 1000}")
    costs = {name: client_costs(roomy, name) for name in roomy.commands}
    return zip(CLIENTS.figures, by_figure(costs))


KEYS = Scenario([KEY_GET, KEY_SET, KEY_BYTES], measure_keys)
CLIENTS = Scenario([CLIENT_GET, CLIENT_BYTES], measure_clients)
