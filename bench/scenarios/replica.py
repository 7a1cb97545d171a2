"""SET on a primary with one replica of its own kind, which shares the load's core.

A round lasts until the replica has caught up, so a primary gains nothing by leaving it behind. The
CPU time is the primary's alone.
"""

import contextlib
import time

from bench.figure import Figure
from bench.rig import Load, Rig, by_figure, info, medians
from bench.scenario import Measurements, Scenario, speed
from bench.scenarios import strings
from scripts.server_process import HOST, Server, ServerError, running_server

PATIENCE_SECONDS = 60
# No limit on how far a replica may lag, since reaching one would start a full sync.
FLAGS = "--client-output-buffer-limit 'replica 0 0 0' --repl-diskless-sync-delay 0"

PER_CPU = speed("set-p32-replica", None)
PER_SECOND = Figure("set-p32-replica-rps", "requests/s", None)


def wait_for_replica(primary: Server, replica: Server) -> None:
    goal = int(info(primary)["master_repl_offset"])
    deadline = time.monotonic() + PATIENCE_SECONDS
    while True:
        fields = info(replica)
        if fields["master_link_status"] == "up" and int(fields["slave_repl_offset"]) >= goal:
            return
        if time.monotonic() > deadline:
            raise ServerError(f"the replica did not catch up\n{replica.log_tail()}")
        time.sleep(0.005)


def time_round(
    rig: Rig, primary: Server, replica: Server, load: Load, seed: int
) -> tuple[float, float]:
    before, started = primary.cpu_seconds(), time.monotonic()
    requests = rig.run(primary, load, seed).requests
    wait_for_replica(primary, replica)
    rates = requests / (primary.cpu_seconds() - before), requests / (time.monotonic() - started)
    if info(primary)["sync_full"] != "1":
        raise ServerError(f"the replica had to start over\n{primary.log_tail()}")
    return rates


def measure(rig: Rig, _wanted: list[Figure]) -> Measurements:
    rig = rig.with_flags(FLAGS)
    keys = rig.scaled(strings.KEYS)
    load = Load((strings.SET,), keys, milliseconds=rig.round_milliseconds)
    with rig.start_all() as primaries, contextlib.ExitStack() as stack:
        replicas = {}
        for name, primary in primaries.items():
            command = rig.beside_load(f"{rig.commands[name]} --replicaof {HOST} {primary.port}")
            replicas[name] = stack.enter_context(running_server(command))
            wait_for_replica(primary, replicas[name])
            rig.run(primary, strings.fill(keys))
            wait_for_replica(primary, replicas[name])
        rounds: dict[str, list[tuple[float, float]]] = {name: [] for name in replicas}
        for seed in range(1, rig.rounds + 1):
            for name, replica in replicas.items():
                rounds[name].append(time_round(rig, primaries[name], replica, load, seed))
    return zip(SCENARIO.figures, by_figure({name: medians(rounds[name]) for name in rounds}))


SCENARIO = Scenario([PER_CPU, PER_SECOND], measure)
