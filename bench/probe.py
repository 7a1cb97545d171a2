"""One more client, which times its own requests while something else goes on."""

import contextlib
import socket
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor

from scripts.server_process import HOST, Server, ServerError


@contextlib.contextmanager
def probe(server: Server) -> Iterator[Callable[[], float]]:
    """Gives a function that waits a millisecond, sends a SET, and returns the seconds it took."""
    with socket.create_connection((HOST, server.port), timeout=60) as connection:
        replies = connection.makefile("rb")

        def time_set() -> float:
            time.sleep(0.001)
            sent = time.monotonic()
            connection.sendall(b"SET probe 1\r\n")
            if (reply := replies.readline()) != b"+OK\r\n":
                raise ServerError(f"the probe's SET got {reply!r}")
            return time.monotonic() - sent

        yield time_set


def longest_wait(server: Server, work: Callable[[], object]) -> float:
    """In milliseconds, while `work` runs on another thread."""
    with probe(server) as time_set, ThreadPoolExecutor(1) as pool:
        longest = time_set()
        running = pool.submit(work)
        while not running.done():
            longest = max(longest, time_set())
        running.result()
    return 1000 * longest
