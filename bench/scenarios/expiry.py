"""How long keys that fall due at one instant stay, unread, among many whose deadline is far off."""

import math
import time

from bench.figure import Figure, Target
from bench.rig import Rig, ask
from bench.scenario import Measurements, Scenario
from bench.scenarios import strings
from scripts.server_process import Server, ServerError

LASTING_KEYS = 1_000_000
DUE_KEYS = 20_000
LEAD_SECONDS = 2
PATIENCE_SECONDS = 5

FIGURE = Figure("expiry", "s until gone", Target("<=", 0.5), decimals=3)


def seconds_until_gone(rig: Rig, server: Server) -> float:
    lasting, due = rig.scaled(LASTING_KEYS), rig.scaled(DUE_KEYS)
    rig.run(server, strings.fill(lasting, f"{strings.SET} EX 3600"))
    deadline = math.ceil(time.time()) + LEAD_SECONDS
    rig.run(server, strings.fill(due, f"1 ok SET due:{{n}} {{value}} EXAT {deadline}"))
    if int(ask(server, "DBSIZE")) != lasting + due:
        raise ServerError("keys were gone before the measurement began")

    time.sleep(max(0, deadline - time.time()))
    while time.time() < deadline + PATIENCE_SECONDS:
        size = int(ask(server, "DBSIZE"))
        if size < lasting:
            raise ServerError("keys that were not due are gone")
        if size == lasting:
            return time.time() - deadline
        time.sleep(0.01)
    return math.inf


def measure(rig: Rig, _wanted: list[Figure]) -> Measurements:
    yield FIGURE, rig.one_figure(lambda server: seconds_until_gone(rig, server))


SCENARIO = Scenario([FIGURE], measure)
