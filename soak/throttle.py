"""Holds the load to a share of one core, on a machine of any speed."""

import threading
import time


class Throttle:
    def __init__(self, share: float) -> None:
        self._share = share
        self._lock = threading.Lock()
        self._wall, self._cpu = time.monotonic(), time.process_time()

    def wait(self) -> None:
        """Sleeps off what this process has used beyond its share since the last call."""
        with self._lock:
            cpu = time.process_time()
            due = self._wall + (cpu - self._cpu) / self._share
            time.sleep(max(0, due - time.monotonic()))
            # A little credit is kept, since the load comes in bursts.
            self._wall, self._cpu = max(due, time.monotonic() - 1), cpu
