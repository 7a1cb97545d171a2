"""Samples what a process takes from the machine, and judges whether that levels off."""

import contextlib
import itertools
import os
import stat
import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from scripts.server_process import Server

MB = 2**20
TOLERANCE = 0.1


def descriptors(server: Server) -> list[Path]:
    return list(Path(f"/proc/{server.process.pid}/fd").iterdir())


def file_bytes(server: Server) -> int:
    """What is in its folder, and the files that it holds open though they have no name."""
    sizes = {}
    named = list(server.log.with_suffix("").iterdir())
    for path in named + descriptors(server):
        with contextlib.suppress(FileNotFoundError):
            status = path.stat()
            if stat.S_ISREG(status.st_mode) and (status.st_nlink == 0 or path in named):
                sizes[status.st_ino] = status.st_size
    return sum(sizes.values())


@dataclass(frozen=True)
class Gauge:
    name: str
    read: Callable[[Server], float]
    slack: float  # a rise of no more than this is noise, whatever the level
    outlasts_restarts: bool = False


MEMORY = Gauge("resident MB", lambda server: server.resident_bytes() / MB, 2)
FILES = Gauge("files MB", lambda server: file_bytes(server) / MB, 16, outlasts_restarts=True)
DESCRIPTORS = Gauge("descriptors", lambda server: len(descriptors(server)), 4)
THREADS = Gauge("threads", lambda server: len(os.listdir(f"/proc/{server.process.pid}/task")), 2)


@dataclass(frozen=True)
class Sample:
    time: float
    pid: int
    value: float


def quartiles(samples: list[Sample]) -> tuple[float, float]:
    low, _, high = statistics.quantiles(sample.value for sample in samples)
    return low, high


@dataclass(frozen=True)
class Trend:
    """The lower and upper quartiles in the second and the last quarter of some time."""

    seconds: float
    early: tuple[float, float]
    late: tuple[float, float]
    slack: float

    @property
    def rises(self) -> bool:
        """Syncs and compactions move one quartile or the other. A leak lifts both."""
        pairs = zip(self.early, self.late)
        return all(late - early > max(self.slack, early * TOLERANCE) for early, late in pairs)


class Series:
    def __init__(self, gauge: Gauge) -> None:
        self.gauge = gauge
        self.samples: list[Sample] = []

    def take(self, server: Server) -> None:
        # It may be killed at any moment, and then reads as nothing.
        with contextlib.suppress(FileNotFoundError, ProcessLookupError, PermissionError):
            if value := self.gauge.read(server):
                self.samples.append(Sample(time.monotonic(), server.process.pid, value))

    def trend(self) -> Trend | None:
        """Over the longest life of the process, if a restart would hide a leak."""
        life = self.samples
        if life and not self.gauge.outlasts_restarts:
            lives = itertools.groupby(self.samples, key=lambda sample: sample.pid)
            life = max((list(samples) for _, samples in lives), key=len)
        quarter = len(life) // 4
        if quarter < 2:
            return None
        early, late = life[quarter:2 * quarter], life[-quarter:]
        seconds = life[-1].time - life[0].time
        return Trend(seconds, quartiles(early), quartiles(late), self.gauge.slack)
