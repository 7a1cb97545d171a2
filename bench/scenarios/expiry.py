"""How long keys that expire at one instant stay, unread, among many with a long TTL."""

import math
import time

from bench.figure import Figure, Target
from bench.rig import Rig, ask
from bench.scenario import Measurements, Scenario
from bench.scenarios import strings
from scripts.server_process import Server, ServerError

LASTING_KEYS = 1_000_000
EXPIRING_KEYS = 20_000
LEAD_SECONDS = 2
PATIENCE_SECONDS = 5

FIGURE = Figure("expiry", "s until gone", Target("<=", 0.5), decimals=3)


def seconds_until_gone(rig: Rig, server: Server) -> float:
    lasting, expiring = rig.scaled(LASTING_KEYS), rig.scaled(EXPIRING_KEYS)
    rig.run(server, strings.fill(lasting, f"{strings.SET} EX 3600"))
    expiry_time = math.ceil(time.time()) + LEAD_SECONDS
    rig.run(server, strings.fill(expiring, f"1 ok SET ttl:{{n}} {{value}} EXAT {expiry_time}"))
    if int(ask(server, "DBSIZE")) != lasting + expiring:
        raise ServerError("keys were gone before the measurement began")

    time.sleep(max(0, expiry_time - time.time()))
    while time.time() < expiry_time + PATIENCE_SECONDS:
        size = int(ask(server, "DBSIZE"))
        if size < lasting:
            raise ServerError("keys that had not expired are gone")
        if size == lasting:
            return time.time() - expiry_time
        time.sleep(0.01)
    return math.inf


def measure(rig: Rig, _wanted: list[Figure]) -> Measurements:
    yield FIGURE, rig.one_figure(lambda server: seconds_until_gone(rig, server))


SCENARIO = Scenario([FIGURE], measure)
