"""Paces the load, so that the soak and its processes together take a given share of a core."""

import contextlib
import os
import threading
import time
from collections.abc import Sequence

from tests.soak.process import Process


class Throttle:
    def __init__(self, processes: Sequence[Process], cores: float) -> None:
        self._processes, self._cores = processes, cores
        self._lock = threading.Lock()
        self._paid_until, self._cpu = time.monotonic(), self._cpu_seconds()

    def wait(self) -> None:
        """Sleeps off what has been used beyond the share."""
        with self._lock:
            cpu = max(self._cpu, self._cpu_seconds())
            due = self._paid_until + (cpu - self._cpu) / self._cores
            time.sleep(max(0, due - time.monotonic()))
            # A second of credit is kept, since the load comes in bursts.
            self._paid_until, self._cpu = max(due, time.monotonic() - 1), cpu

    def _cpu_seconds(self) -> float:
        """It leaves out a process for as long as that is starting or ending."""
        total = sum(os.times()[:4])
        for process in self._processes:
            if server := process.serving:
                with contextlib.suppress(OSError):
                    total += server.cpu_seconds()
        return total
