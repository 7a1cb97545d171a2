"""Kills, stops and freezes one process. Each has its own saboteur, so their faults overlap."""

import random
import time
from collections import Counter
from collections.abc import Callable
from signal import SIGCONT, SIGKILL, SIGSTOP, SIGTERM, Signals

from scripts.server_process import wait_until_listening
from tests.soak.fleet import TIMEOUT_SECONDS
from tests.soak.process import Process


class Saboteur:
    def __init__(self, process: Process, seed: int) -> None:
        self.process = process
        self._random = random.Random(f"{seed} {process.name} faults")
        self._freezes = {"short freeze": self._freeze_briefly, "long freeze": self._freeze_long}
        self._faults: dict[str, Callable[[], None]] = {
            "SIGKILL": lambda: self._restart(SIGKILL),
            "SIGTERM": lambda: self._restart(SIGTERM),
            **self._freezes,
            "kill while frozen": self._kill_frozen,
            "end while starting": self._end_twice,
        }
        self.counts = Counter(dict.fromkeys(self._faults, 0))
        self.spans: list[tuple[float, float]] = []  # from each fault until the process was back

    def play_round(self, seconds: float, spare: bool) -> None:
        """Deals each kind of fault once, at random times. A spared process is only frozen."""
        names = list(self._freezes if spare else self._faults)
        self._random.shuffle(names)
        start = time.monotonic()
        moments = sorted(start + self._random.uniform(0, seconds) for _ in names)
        for name, moment in zip(names, moments):
            time.sleep(max(0, moment - time.monotonic()))
            began = time.monotonic()
            self._faults[name]()
            self.counts[name] += 1
            self.spans.append((began, time.monotonic()))

    def _restart(self, number: Signals) -> None:
        self.process.end(number)
        self._pause(0, 1)
        self.process.start()

    def _freeze_briefly(self) -> None:
        self._freeze(0.05, TIMEOUT_SECONDS / 2)

    def _freeze_long(self) -> None:
        self._freeze(TIMEOUT_SECONDS, TIMEOUT_SECONDS * 2)

    def _kill_frozen(self) -> None:
        self.process.send(SIGSTOP)
        self._pause(0.05, 1)
        self._restart(SIGKILL)

    def _end_twice(self) -> None:
        self.process.end(SIGKILL)
        wait_until_listening(self.process.launch())
        self._pause(0, 0.6)  # in recovery, in the warm-up, or in a replica's first sync
        self.process.end(self._random.choice((SIGKILL, SIGTERM)))
        self.process.start()

    def _freeze(self, shortest: float, longest: float) -> None:
        self.process.send(SIGSTOP)
        self._pause(shortest, longest)
        self.process.send(SIGCONT)

    def _pause(self, shortest: float, longest: float) -> None:
        time.sleep(self._random.uniform(shortest, longest))


def count_overlaps(saboteurs: list[Saboteur]) -> int:
    """The faults that began while another process was down or frozen."""
    spans = [span for saboteur in saboteurs for span in saboteur.spans]
    return sum(any(start < began < end for start, end in spans) for began, _ in spans)
