"""Strings in other conditions: larger values, skewed keys, and redis-benchmark as the client."""

import csv
import shlex
from dataclasses import replace

from bench.figure import Figure
from bench.rig import Load, Rig, medians, output_of
from bench.scenario import Measurements, Scenario, speed
from bench.scenarios import strings
from scripts.server_process import HOST, Server

# Each key is the end of two figures' names, as in get-1kb-p32 and set-1kb-p32.
SHAPES = {
    "1kb-p32": Load((), 200_000, value_bytes=1024),
    "100kb-p1": Load((), 2_000, value_bytes=100 << 10, depth=1),
    "skewed-p32": Load((), strings.KEYS, "zipf"),
}
REQUESTS = {"get": strings.GET, "set": strings.SET}
PLAIN = {name: Figure(f"redis-benchmark-{name}", "requests/s", None) for name in REQUESTS}


def measure_shapes(rig: Rig, wanted: list[Figure]) -> Measurements:
    for shape, load in SHAPES.items():
        figures = {speed(f"{name}-{shape}", None): request for name, request in REQUESTS.items()}
        if not figures.keys() & wanted:
            continue
        keys = rig.scaled(load.items)
        fill = replace(strings.fill(keys), value_bytes=load.value_bytes, depth=load.depth)
        timed = replace(load, items=keys, milliseconds=rig.round_milliseconds)
        with rig.start_all(fill) as servers:
            for figure, request in figures.items():
                if figure in wanted:
                    yield figure, rig.race(servers, replace(timed, send=(request,)))


def plain_rate(rig: Rig, server: Server, test: str) -> float:
    command = rig.beside_load(f"redis-benchmark -h {HOST} -p {server.port} -t {test} --csv")
    lines = output_of(shlex.split(command), command).splitlines()
    return float(next(csv.DictReader(lines))["rps"])


def measure_plain(rig: Rig, _wanted: list[Figure]) -> Measurements:
    with rig.start_all() as servers:
        for test in ("set", "get"):
            rounds = [
                [plain_rate(rig, server, test) for server in servers.values()]
                for _ in range(rig.rounds)
            ]
            yield PLAIN[test], dict(zip(servers, medians(rounds)))


SHAPED = Scenario(
    [speed(f"{name}-{shape}", None) for shape in SHAPES for name in REQUESTS], measure_shapes
)
REDIS_BENCHMARK = Scenario(list(PLAIN.values()), measure_plain)
