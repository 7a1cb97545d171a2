"""Follows the peak of a server's anonymous memory, from a thread of its own."""

import threading

from scripts.server_process import Server


class PeakWatch:
    """Samples every 10 ms, from when it is made until it is stopped."""

    def __init__(self, server: Server) -> None:
        self._server = server
        self._peak = 0
        self._stopped = threading.Event()
        self._thread = threading.Thread(target=self._sample, daemon=True)
        self._thread.start()

    def _sample(self) -> None:
        while not self._stopped.wait(0.01):
            self._peak = max(self._peak, self._server.anonymous_bytes())

    def stop(self) -> int:
        """Returns the peak, in bytes."""
        self._stopped.set()
        self._thread.join()
        return self._peak
