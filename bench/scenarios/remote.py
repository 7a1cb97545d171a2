"""Six million values under `maxmemory 384mb`, with 1.5 GiB on a memory node.

The node shares the load's core, as it would not share the server's machine. Rates are by the clock,
so they include the waits for it.
"""

import contextlib
import shlex
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from bench.figure import BASE, SUBJECT, Figure, Results, Target
from bench.peak_watch import PeakWatch
from bench.rig import Load, Rig, ask, info
from bench.scenario import Measurements, Scenario
from scripts.server_process import HOST, Server, ServerError, running_server

KEYS = 6_000_000
REPLACED_KEYS = 5_000_000
MIXED_REQUESTS = 32_000_000
LONE_READS = 20_000
LIMIT_BYTES = 384 * 2**20
NODE_BYTES = 1536 * 2**20

SET = "1 ok SET key:{n} {varied}"
GET = "3 varied GET key:{n}"

WRITE = Figure("remote-write", "requests/s", None)
DELETE = Figure("remote-delete", "requests/s", None)
REFILL = Figure("remote-refill", "requests/s", None)
MIX = Figure("remote-mix-p32", "requests/s", Target(">=", 0.6, times=BASE))
HITS = Figure("remote-local-hits", "% of GETs", None, decimals=1)
MEDIAN = Figure("remote-cold-p50", "us", None)
TAIL = Figure("remote-cold-p99", "us", None)
PEAK = Figure("remote-memory", "peak anon / limit", Target("<=", 1.3), decimals=2)
SPACE = Figure("remote-space", "used / live", Target("<=", 1.3), decimals=2)


def phases(rig: Rig) -> dict[Figure, Load]:
    keys, replaced = rig.scaled(KEYS), rig.scaled(REPLACED_KEYS)
    first_sizes = ("7 80 128", "2 129 256", "1 257 1024")
    refill = Load((SET,), replaced, "scattered", replaced, first_item=keys, sizes=("1 80 256",))
    mix = Load((GET, SET), keys, "zipf", rig.scaled(MIXED_REQUESTS), first_item=replaced)
    return {
        WRITE: Load((SET,), keys, "scattered", keys, sizes=first_sizes),
        DELETE: Load(("1 1 DEL key:{n}",), replaced, "sequential", replaced),
        REFILL: refill,
        MIX: replace(mix, sizes=("1 24 128",)),
    }


def rate(rig: Rig, server: Server, load: Load) -> float:
    start = time.monotonic()
    return rig.run(server, load).requests / (time.monotonic() - start)


@contextlib.contextmanager
def server_with_node(rig: Rig) -> Iterator[Server]:
    program = Path(shlex.split(rig.commands[SUBJECT])[0]).with_name("spillway-memory")
    node_flags = f"--port {{port}} --maxmemory {rig.scaled(NODE_BYTES)}"
    with running_server(rig.beside_load(f"{shlex.quote(str(program))} {node_flags}")) as node:
        flags = f"--spill-to remote --remote-memory {HOST}:{node.port}"
        spilling = rig.with_flags(f"{flags} --maxmemory {rig.scaled(LIMIT_BYTES)}")
        with spilling.start(SUBJECT) as server:
            yield server


def space_after_rebuild(server: Server) -> float:
    rebuilt = None
    while (fields := info(server))["remote_rebuilt_pages"] != rebuilt:
        rebuilt = fields["remote_rebuilt_pages"]
        time.sleep(2)
    return int(fields["remote_used_bytes"]) / int(fields["remote_live_bytes"])


def measure(rig: Rig, _wanted: list[Figure]) -> Measurements:
    loads = phases(rig)
    with rig.start(BASE) as redis:
        results: dict[Figure, Results] = {
            figure: {BASE: rate(rig, redis, load)} for figure, load in loads.items()
        }
    with server_with_node(rig) as server:
        watch = PeakWatch(server)
        spaces = []
        for figure, load in loads.items():
            ask(server, "CONFIG RESETSTAT")
            yield figure, results[figure] | {SUBJECT: rate(rig, server, load)}
            spaces.append(space_after_rebuild(server))
        fields = info(server)
        yield HITS, {SUBJECT: 100 - 100 * int(fields["fetches"]) / int(fields["keyspace_hits"])}

        keys = loads[MIX].items
        read_back = replace(loads[MIX], send=(GET,), order="scattered", requests=keys)
        rig.run(server, read_back)
        ask(server, "CONFIG RESETSTAT")
        rig.run(server, replace(read_back, requests=rig.scaled(LONE_READS), connections=1, depth=1))
        fields = info(server)
        if int(ask(server, "DBSIZE")) != keys:
            raise ServerError("the number of keys is wrong")
        peak = watch.stop()
        yield MEDIAN, {SUBJECT: int(fields["remote_fetch_p50_usec"])}
        yield TAIL, {SUBJECT: int(fields["remote_fetch_p99_usec"])}
        yield PEAK, {SUBJECT: peak / rig.scaled(LIMIT_BYTES)}
        yield SPACE, {SUBJECT: max(spaces)}


SCENARIO = Scenario([WRITE, DELETE, REFILL, MIX, HITS, MEDIAN, TAIL, PEAK, SPACE], measure)
