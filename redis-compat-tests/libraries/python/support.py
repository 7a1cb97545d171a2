"""What the Python tests share."""

import os
import subprocess
import sys
import time
import unittest
from collections.abc import Callable

from redis import Redis

URL = os.environ["REDIS_URL"]
PATIENCE_SECONDS = 60


def connect(**options: object) -> Redis:
    return Redis.from_url(URL, socket_timeout=PATIENCE_SECONDS, **options)


def wait_until(condition: Callable[[], object]) -> None:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError("the condition never held")
        time.sleep(0.02)


def start_worker(*arguments: str) -> subprocess.Popen[bytes]:
    """Runs a Python module until the tests of the calling module are over."""
    worker = subprocess.Popen([sys.executable, "-B", "-m", *arguments])
    unittest.addModuleCleanup(worker.wait, PATIENCE_SECONDS)
    unittest.addModuleCleanup(worker.terminate)
    return worker
