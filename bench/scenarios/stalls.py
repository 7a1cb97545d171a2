"""The longest that one client waits while the server does work on millions of keys."""

import math
import time

from bench.figure import Figure, Results, Target
from bench.probe import longest_wait
from bench.rig import Rig, ask, info
from bench.scenario import Measurements, Scenario
from bench.scenarios import strings
from scripts.server_process import Server

KEYS = 10_000_000
REMOVED_KEYS = 2_000_000
FIELDS = 5_000_000
LIST_ITEMS = 5_000_000
SECONDS_TO_SET_A_MILLION = 5
SMALL_HASHES = "1 1 HSET key:{n} field {value}"
LARGE_HASH = "1 1 HSET large field:{n} {value}"
LARGE_LIST = "1 positive RPUSH large {value}"

# A few of the scheduler's time slices: the server's background threads share its one core.
BRIEF = Target("<=", 25)
FIGURES = [
    Figure(f"stall-{name}", "ms, longest wait", BRIEF, decimals=1)
    for name in ("growing", "flush", "expiry", "shrinking", "flush-hashes", "unlink")
]
RENAME = Figure("stall-rename", "ms, longest wait", BRIEF, decimals=1)


def free(server: Server, command: str = "FLUSHALL ASYNC") -> None:
    ask(server, command)
    while info(server)["lazyfree_pending_objects"] != "0":
        time.sleep(0.05)
    time.sleep(2)  # for the memory to go back to the system


def wait_until_empty(server: Server) -> None:
    while int(ask(server, "DBSIZE")) > 1:  # the probe has a key
        time.sleep(0.05)


def renaming(rig: Rig) -> Results:
    def wait(server: Server) -> float:
        rig.run(server, strings.fill(rig.scaled(LIST_ITEMS), LARGE_LIST))
        server.cpu_seconds_when_idle()
        return longest_wait(server, lambda: ask(server, "RENAME large renamed"))

    return rig.with_flags("--appendonly yes").one_figure(wait)


def measure(rig: Rig, wanted: list[Figure]) -> Measurements:
    keys, count, fields = rig.scaled(KEYS), rig.scaled(REMOVED_KEYS), rig.scaled(FIELDS)

    def waits(server: Server) -> list[float]:
        growing = longest_wait(server, lambda: rig.run(server, strings.fill(keys)))
        flushing = longest_wait(server, lambda: free(server))

        expiry_time = math.ceil(time.time() + SECONDS_TO_SET_A_MILLION * count / 1e6)
        rig.run(server, strings.fill(count, f"{strings.SET} EXAT {expiry_time}"))
        time.sleep(max(0, expiry_time - time.time() - 0.1))
        expiring = longest_wait(server, lambda: wait_until_empty(server))

        rig.run(server, strings.fill(count))
        shrinking = longest_wait(server, lambda: rig.run(server, strings.fill(count, strings.DEL)))

        rig.run(server, strings.fill(fields, SMALL_HASHES))
        flushing_hashes = longest_wait(server, lambda: free(server))

        rig.run(server, strings.fill(fields, LARGE_HASH))
        unlinking = longest_wait(server, lambda: free(server, "UNLINK large"))
        return [growing, flushing, expiring, shrinking, flushing_hashes, unlinking]

    if wanted != [RENAME]:
        yield from zip(FIGURES, rig.without_peers().each_alone(waits))
    if RENAME in wanted:
        yield RENAME, renaming(rig)


SCENARIO = Scenario([*FIGURES, RENAME], measure)
