"""Starting from an RDB file that Redis wrote, and writing one while SETs arrive at full speed.

Redis's child process shares its parent's core, as Spillway's saving thread does. The latency is
that of one more client, which sends a SET each millisecond. Memory is what no file backs, with the
pages that a child shares counted once.
"""

import contextlib
import os
import re
import statistics
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from bench.figure import BASE, SUBJECT, Figure, Target
from bench.probe import probe
from bench.rig import Load, Rig, ask, info, medians
from bench.scenario import Measurements, Scenario
from bench.scenarios import restart, strings
from scripts.server_process import Server, ServerError, launched_server

ROUNDS = 3
LOADED_KEYS = 3_000_000
POLL_SECONDS = 0.005  # each attempt takes time from the core that is loading
TWICE_AS_FAST = Target("<=", 0.5, times=BASE)
# Spillway's flags. Redis has none, since with `appendonly yes` it would ignore the RDB file.
LOADS = {
    Figure("rdb-load-3m", "ms to first GET", TWICE_AS_FAST): "",
    Figure("rdb-load-3m-file", "ms to first GET", TWICE_AS_FAST): "--appendonly yes",
}

RATE = Figure("bgsave-set-p32", "requests/s", None)
LATENCY = Figure("bgsave-p99", "ms", None, decimals=2)
DURATION = Figure("bgsave-time", "ms", None)
MEMORY = Figure("bgsave-memory", "% extra at peak", Target("<=", 10), decimals=1)


def time_load(rig: Rig, command: str, rdb_file: Path, keys: int) -> float:
    times = []
    for _ in range(ROUNDS):
        with tempfile.TemporaryDirectory(prefix="spillway-") as folder:
            os.link(rdb_file, Path(folder) / rdb_file.name)
            started = time.monotonic()
            with launched_server(rig.pinned(command), folder) as server:
                times.append(restart.time_start(server, started, keys, POLL_SECONDS)[0])
    return statistics.median(times)


def measure_loading(rig: Rig, wanted: list[Figure]) -> Measurements:
    keys = rig.scaled(LOADED_KEYS)
    with rig.start(BASE) as writer:
        rig.run(writer, strings.fill(keys))
        ask(writer, "SAVE")
        writer.process.kill()
        rdb_file = writer.log.with_name("dump.rdb")
        base = time_load(rig, rig.commands[BASE], rdb_file, keys)
        for figure in wanted:
            command = f"{rig.commands[SUBJECT]} {LOADS[figure]}"
            yield figure, {BASE: base, SUBJECT: time_load(rig, command, rdb_file, keys)}


def family_bytes(server: Server) -> int:
    pids = [str(server.process.pid)]
    for path in Path(f"/proc/{server.process.pid}").glob("task/*/children"):
        with contextlib.suppress(OSError):  # the thread has just ended
            pids += path.read_text().split()
    total = 0
    for pid in pids:
        with contextlib.suppress(OSError):
            text = Path(f"/proc/{pid}/smaps_rollup").read_text()
            total += 1024 * sum(map(int, re.findall(r"Pss_(?:Anon|Shmem): +(\d+)", text)))
    return total


def sample_during_save(server: Server, sample: Callable[[], list[float]]) -> list[float]:
    ask(server, "BGSAVE")
    samples = sample()
    while (fields := info(server))["rdb_bgsave_in_progress"] == "1":
        samples += sample()
    if fields["rdb_last_bgsave_status"] != "ok":
        raise ServerError(f"BGSAVE failed\n{server.log_tail()}")
    return samples


def extra_memory(server: Server) -> float:
    def sample() -> list[float]:
        time.sleep(0.02)
        return [family_bytes(server)]

    before = family_bytes(server)
    return 100 * (max(before, *sample_during_save(server, sample)) / before - 1)


def time_save(server: Server) -> tuple[float, float, float]:
    """Requests per second, the 99th percentile of latency, and the duration."""
    with probe(server) as time_set:
        before, started = int(info(server)["total_commands_processed"]), time.monotonic()
        latencies = sorted(sample_during_save(server, lambda: [time_set() for _ in range(10)]))
        requests = int(info(server)["total_commands_processed"]) - before
        seconds = time.monotonic() - started
    return requests / seconds, 1000 * latencies[len(latencies) * 99 // 100], 1000 * seconds


def measure_saving(rig: Rig, _wanted: list[Figure]) -> Measurements:
    keys = rig.scaled(strings.KEYS)

    def measure(server: Server) -> list[float]:
        rig.run(server, strings.fill(keys))
        with rig.under(server, Load((strings.SET,), keys)):
            time.sleep(1)  # for the connections' buffers to grow
            # On its own, since reading the page tables slows a server, and first, since a later
            # save could reuse memory that this one left behind.
            memory = extra_memory(server)
            rounds = [time_save(server) for _ in range(ROUNDS)]
        return [*medians(rounds), memory]

    return zip(SAVING.figures, rig.without_peers().each_alone(measure))


LOADING = Scenario(list(LOADS), measure_loading)
SAVING = Scenario([RATE, LATENCY, DURATION, MEMORY], measure_saving)
