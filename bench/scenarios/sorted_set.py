"""One sorted set of a million 16-byte members, inserted in shuffled order.

A member's first score follows its number, so every rank is checked. ZADD then moves members, chosen
uniformly, to random scores.
"""

from bench.figure import BASE, Figure, Target
from bench.rig import Load, Rig
from bench.scenario import Measurements, Scenario, speed

MEMBERS = 1_000_000

MEMORY = Figure("zset-memory", "bytes per member", Target("<=", 0.6, times=BASE), decimals=1)
WORKLOADS = {
    speed("zrank-p32", 2): "1 n ZRANK board mem:{n}",
    speed("zadd-p32", 2): "1 0 ZADD board {random} mem:{n}",  # last, since it changes the ranks
}


def measure(rig: Rig, wanted: list[Figure]) -> Measurements:
    members = rig.scaled(MEMBERS)
    fill = Load(("1 1 ZADD board {n}000 mem:{n}",), members, "scattered", requests=members)
    with rig.start_all() as servers:
        growth = {name: rig.resident_growth(server, fill) for name, server in servers.items()}
        yield MEMORY, {name: total / members for name, total in growth.items()}
        for figure, request in WORKLOADS.items():
            if figure in wanted:
                load = Load((request,), members, milliseconds=rig.round_milliseconds)
                yield figure, rig.race(servers, load)


SCENARIO = Scenario([MEMORY, *WORKLOADS], measure)
