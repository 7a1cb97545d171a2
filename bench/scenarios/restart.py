"""Time from the start of the process to the first correct GET, and until every key is in RAM.

Redis starts from a snapshot after a clean stop, which is its quickest way, and from its append-only
file after kill -9, since a snapshot would have lost the writes.
"""

import signal
import socket
import tempfile
import time
from dataclasses import dataclass

from bench.figure import BASE, Figure, Results, Target
from bench.rig import Rig, ask, by_figure, info, medians
from bench.scenario import Measurements, Scenario
from bench.scenarios import strings
from scripts.server_process import HOST, Server, ServerError, launched_server, wait_until_listening

ROUNDS = 3
PATIENCE_SECONDS = 300


@dataclass(frozen=True)
class Restart:
    keys: int
    stop: signal.Signals
    first_get: Figure
    warm: Figure


def restart(name: str, keys: int, stop: signal.Signals, target: Target | None = None) -> Restart:
    first_get = Figure(name, "ms to first GET", target, decimals=1)
    return Restart(keys, stop, first_get, Figure(f"{name}-warm", "ms until warm", None))


SMALL = restart("restart-1m", 1_000_000, signal.SIGTERM)
LARGE = restart("restart-10m", 10_000_000, signal.SIGTERM)
RESTARTS = [
    SMALL,
    restart("restart-3m", 3_000_000, signal.SIGTERM, Target("<=", 1 / 20, times=BASE)),
    LARGE,
    restart("killed-1m", 1_000_000, signal.SIGKILL),
    restart("killed-3m", 3_000_000, signal.SIGKILL),
    restart("killed-10m", 10_000_000, signal.SIGKILL),
]
GROWTH = Figure("restart-growth", "10m / 1m", Target("<=", 1.5), decimals=2)


def answers_get(server: Server, item: int) -> bool:
    try:
        with socket.create_connection((HOST, server.port), timeout=PATIENCE_SECONDS) as connection:
            connection.sendall(f"GET key:{item:012}\r\n".encode())
            lines = connection.makefile("rb")
            first = lines.readline()
            if first.startswith(b"$64") and lines.readline().startswith(f"{item:012}".encode()):
                return True
    except ConnectionRefusedError:
        return False
    if first.startswith(b"-LOADING"):
        return False
    raise ServerError(f"GET got {first!r} after a restart")


def time_start(
    server: Server, started: float, keys: int, pause: float = 0.0002
) -> tuple[float, float]:
    """Milliseconds from `started` to the first GET, and to the end of the warm-up."""
    while not answers_get(server, keys - 1):
        if server.process.poll() is not None or time.monotonic() > started + PATIENCE_SECONDS:
            raise ServerError(f"{server.process.args!r} did not start\n{server.log_tail()}")
        time.sleep(pause)
    first_get = time.monotonic() - started
    if int(ask(server, "DBSIZE")) != keys:
        raise ServerError("keys were lost in a restart")
    while info(server).get("warming_up") == "1":
        time.sleep(0.01)
    return 1000 * first_get, 1000 * (time.monotonic() - started)


def time_restarts(rig: Rig, command: str, case: Restart) -> list[float]:
    """Each kill comes straight after a burst of writes."""
    keys = rig.scaled(case.keys)
    times = []
    with tempfile.TemporaryDirectory(prefix="spillway-") as folder:
        for start in range(ROUNDS + 1):
            started = time.monotonic()
            with launched_server(rig.pinned(command), folder) as server:
                if start == 0:
                    wait_until_listening(server)
                    rig.run(server, strings.fill(keys))
                else:
                    times.append(time_start(server, started, keys))
                    if case.stop == signal.SIGKILL:
                        rig.run(server, strings.fill(keys // 4))
                server.process.send_signal(case.stop)
                server.process.wait()
    return medians(times)


def measure(rig: Rig, wanted: list[Figure]) -> Measurements:
    first_gets: dict[Restart, Results] = {}
    for case in RESTARTS:
        for_growth = GROWTH in wanted and case in (SMALL, LARGE)
        if not (for_growth or case.first_get in wanted or case.warm in wanted):
            continue
        flags = "--save '3600 1'" if case.stop == signal.SIGTERM else "--appendonly yes"
        commands = rig.with_flags(flags).commands
        times = {name: time_restarts(rig, command, case) for name, command in commands.items()}
        first_gets[case], warm = by_figure(times)
        yield case.first_get, first_gets[case]
        yield case.warm, warm
    if GROWTH in wanted:
        yield GROWTH, {name: ms / first_gets[SMALL][name] for name, ms in first_gets[LARGE].items()}


FIGURES = [figure for case in RESTARTS for figure in (case.first_get, case.warm)]
SCENARIO = Scenario([*FIGURES, GROWTH], measure)
