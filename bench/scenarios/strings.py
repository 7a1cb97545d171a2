"""GET, SET and DEL on two million 16-byte keys with 64-byte values, chosen uniformly."""

from dataclasses import replace

from bench.figure import VALKEY, Figure
from bench.rig import Load, Rig
from bench.scenario import Measurements, Scenario, speed

KEYS = 2_000_000
GET = "1 value GET key:{n}"
GET_OR_MISS = "1 value-or-null GET key:{n}"
SET = "1 ok SET key:{n} {value}"
DEL = "1 0-or-1 DEL key:{n}"

BALANCED = speed("balanced-p32", 2.2, VALKEY)
WORKLOADS = {
    speed("get-p1", 1.3, VALKEY): (1, (GET,)),
    speed("set-p1", None): (1, (SET,)),
    speed("get-p32", 2.4, VALKEY): (32, (GET,)),
    speed("set-p32", 2.6, VALKEY): (32, (SET,)),
    BALANCED: (32, (GET_OR_MISS, GET_OR_MISS, SET, SET, DEL)),  # last, since it deletes keys
}


def fill(keys: int, request: str = SET) -> Load:
    return Load((request,), keys, "sequential", requests=keys)


def measure(rig: Rig, wanted: list[Figure]) -> Measurements:
    keys = rig.scaled(KEYS)
    with rig.start_all(fill(keys)) as servers:
        for figure in wanted:
            depth, mix = WORKLOADS[figure]
            load = Load(mix, keys, depth=depth, milliseconds=rig.round_milliseconds)
            if figure == BALANCED:  # first reach the steady share of deleted keys
                for server in servers.values():
                    rig.run(server, replace(load, milliseconds=2 * rig.round_milliseconds))
            yield figure, rig.race(servers, load)


SCENARIO = Scenario(list(WORKLOADS), measure)
