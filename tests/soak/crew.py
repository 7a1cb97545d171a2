"""The threads of one round. The first that fails ends the run."""

import contextlib
import queue
import threading
from collections.abc import Callable

from tests.soak.connection import Connection
from tests.soak.process import Process


class Crew:
    def __init__(self) -> None:
        self._dismissed = threading.Event()
        self._outcomes: queue.SimpleQueue[Exception | None] = queue.SimpleQueue()
        self._running = 0

    def start(self, task: Callable[[], None]) -> None:
        self._running += 1
        threading.Thread(target=self._run, args=(task,), daemon=True).start()

    def repeat(self, task: Callable[[], None], pause: float) -> None:
        def loop() -> None:
            while not self._dismissed.wait(pause):
                task()

        self.start(loop)

    def repeat_on(
        self, server: Process, task: Callable[[Connection], None], pause: float, database: int = 0
    ) -> None:
        """Connects again whenever the server has been restarted."""

        def use_one_connection() -> None:
            with contextlib.suppress(ConnectionError), server.session(database) as connection:
                task(connection)
                while not self._dismissed.wait(pause):
                    task(connection)

        self.repeat(use_one_connection, 0.02)

    def wait_for(self, count: int) -> None:
        """Returns when that many threads have ended, or raises what one has raised."""
        for _ in range(count):
            self._running -= 1
            if failure := self._outcomes.get():
                raise failure

    def dismiss(self) -> None:
        self._dismissed.set()

    def wait_for_all(self) -> None:
        self.wait_for(self._running)

    def _run(self, task: Callable[[], None]) -> None:
        try:
            task()
            self._outcomes.put(None)
        except Exception as failure:
            self._outcomes.put(failure)
