"""SET with persistence on. The CPU time includes background threads and Redis's child processes."""

from bench.figure import Figure, Results
from bench.rig import Load, Rig
from bench.scenario import Measurements, Scenario, speed
from bench.scenarios import strings

# The flags that undo the rig's `--save ''`. The second is the default of both servers. Under it
# Redis writes nothing before the round ends, and Spillway writes every change.
FLAGS = {
    speed("set-p32-appendonly", 3): "--appendonly yes",
    speed("set-p32-default", None): "--save '3600 1 300 100 60 10000'",
}


def rates_of(rig: Rig) -> Results:
    keys = rig.scaled(strings.KEYS)
    # One long round each, since checkpoints and rewrites would outlast a short one.
    load = Load((strings.SET,), keys, milliseconds=2 * rig.rounds * rig.round_milliseconds)
    rates = {}
    for name in rig.commands:
        with rig.start(name) as server:
            rig.run(server, strings.fill(keys))
            before = server.cpu_seconds_when_idle()
            requests = rig.run(server, load).requests
            rates[name] = requests / (server.cpu_seconds_when_idle() - before)
    return rates


def measure(rig: Rig, wanted: list[Figure]) -> Measurements:
    return ((figure, rates_of(rig.with_flags(FLAGS[figure]))) for figure in wanted)


SCENARIO = Scenario(list(FLAGS), measure)
