"""A scenario takes one or more figures that share their servers."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from bench.figure import BASE, Figure, Results, Target
from bench.rig import Rig

Measurements = Iterable[tuple[Figure, Results]]


@dataclass(frozen=True)
class Scenario:
    figures: list[Figure]
    # Is told which of the figures are wanted, and may yield the others too if they cost nothing.
    measure: Callable[[Rig, list[Figure]], Measurements]


def speed(name: str, ratio: float | None, times: str = BASE) -> Figure:
    target = None if ratio is None else Target(">=", ratio, times)
    return Figure(name, "requests/CPU-s", target)
