"""The embedded store beside a mutex-guarded std::unordered_map with a std::list for LRU.

One thread gets, sets and deletes 100,000 16-byte keys with 64-byte values, chosen uniformly.
"""

import json
import shlex
import statistics
import subprocess
from dataclasses import dataclass

from bench.figure import SUBJECT, Figure, Target
from bench.rig import Rig
from bench.scenario import Measurements, Scenario
from scripts.server_process import ServerError

KEYS = 100_000


@dataclass(frozen=True)
class Mix:
    name: str
    weights: tuple[int, int, int]  # get, set, delete

    def figures(self) -> list[Figure]:
        return [
            Figure(f"embed-{self.name}", "calls/CPU-s", None),
            Figure(f"embed-{self.name}-gain", "store / map", Target(">=", 2), decimals=2),
        ]


MIXES = [Mix("mixed", (40, 40, 20)), Mix("reads", (90, 9, 1)), Mix("writes", (10, 80, 10))]


def race(rig: Rig, mix: Mix) -> list[float]:
    """The store's median rate, and the median of its ratios to the map's in the same round."""
    program = shlex.quote(str(rig.load_program.with_name("spillway-embed-race")))
    numbers = [rig.scaled(KEYS), 3 * rig.rounds, *mix.weights]  # its rounds are short
    command = [*shlex.split(rig.pinned(program)), *map(str, numbers)]
    result = subprocess.run(command, capture_output=True, text=True)
    if result.returncode != 0:
        raise ServerError(f"{shlex.join(command)}: {result.stderr}")
    rates = json.loads(result.stdout)
    gains = [ours / theirs for ours, theirs in zip(rates["store"], rates["map"])]
    return [statistics.median(rates["store"]), statistics.median(gains)]


def measure(rig: Rig, wanted: list[Figure]) -> Measurements:
    for mix in MIXES:
        if any(figure in wanted for figure in mix.figures()):
            for figure, value in zip(mix.figures(), race(rig, mix)):
                yield figure, {SUBJECT: value}


SCENARIO = Scenario([figure for mix in MIXES for figure in mix.figures()], measure)
