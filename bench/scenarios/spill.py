"""A million 500-byte values under `maxmemory 100mb`, spilling to the file."""

import time
from dataclasses import replace

from bench.figure import SUBJECT, Figure, Target
from bench.peak_watch import PeakWatch
from bench.rig import Load, Rig, ask, info
from bench.scenario import Measurements, Scenario
from bench.scenarios import strings
from scripts.server_process import Server, ServerError

KEYS = 1_000_000
LIMIT_BYTES = 100 * 2**20
PATIENCE_SECONDS = 30

PEAK = Figure("spill-memory", "peak anon / limit", Target("<=", 1.3), decimals=2)
READS = Figure("spill-get-p32", "requests/CPU-s", None)
COLD_KEY = Figure("cold-key", "bytes", Target("<=", 48), decimals=1)


def spill_everything(server: Server) -> None:
    ask(server, "CONFIG SET maxmemory 1")
    deadline = time.monotonic() + PATIENCE_SECONDS
    while info(server)["hot_keys"] != "0":
        if time.monotonic() > deadline:
            raise ServerError("some values did not spill")
        time.sleep(0.1)
    time.sleep(3)  # for freed memory to go back to the system


def measure(rig: Rig, _wanted: list[Figure]) -> Measurements:
    keys, limit = rig.scaled(KEYS), rig.scaled(LIMIT_BYTES)
    fill = replace(strings.fill(keys), value_bytes=500)
    read_back = Load((strings.GET,), keys, "scattered", requests=keys, value_bytes=500)
    spilling = rig.with_flags(f"--appendonly yes --maxmemory {limit} --spill-to file")
    with spilling.start(SUBJECT) as server:
        empty = server.anonymous_bytes()
        watch = PeakWatch(server)
        rig.run(server, fill)
        before = server.cpu_seconds()
        rig.run(server, read_back)
        seconds = server.cpu_seconds() - before
        peak = watch.stop()
        yield PEAK, {SUBJECT: peak / limit}
        yield READS, {SUBJECT: keys / seconds}
        spill_everything(server)
        yield COLD_KEY, {SUBJECT: (server.anonymous_bytes() - empty) / keys}


SCENARIO = Scenario([PEAK, READS, COLD_KEY], measure)
