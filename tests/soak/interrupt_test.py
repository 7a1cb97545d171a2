"""A soak leaves no process behind."""

import contextlib
import os
import select
import signal
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

from tests.soak.connection import PATIENCE_SECONDS
from tests.soak.violation import eventually
from tests.soak.support import PROGRAMS, ROOT


def children(pid: int) -> list[int]:
    found: list[int] = []
    for path in Path(f"/proc/{pid}/task").glob("*/children"):
        with contextlib.suppress(OSError):  # the thread has ended
            found += map(int, path.read_text().split())
    return found


class InterruptTest(unittest.TestCase):
    def interrupt(self, number: signal.Signals) -> tuple[int, list[Path]]:
        """Returns the soak's exit status, and the files that it has left."""
        folder = Path(self.enterContext(tempfile.TemporaryDirectory(prefix="spillway-")))
        soak = subprocess.Popen(
            [sys.executable, "-B", "-m", "tests.soak", "--programs", PROGRAMS, "--minutes", "1"],
            cwd=ROOT,
            env=os.environ | {"TMPDIR": str(folder)},
            stdout=subprocess.DEVNULL,
        )
        self.addCleanup(soak.kill)
        eventually(lambda: None if any(folder.glob("*/replica/data.*")) else "it has not begun")
        handles = [os.pidfd_open(pid) for pid in children(soak.pid)]
        self.assertEqual(len(handles), 3)
        signal.pidfd_send_signal(handles[0], signal.SIGSTOP)
        soak.send_signal(number)
        status = soak.wait(PATIENCE_SECONDS)
        for handle in handles:
            self.addCleanup(os.close, handle)
            self.assertTrue(select.select([handle], [], [], PATIENCE_SECONDS)[0], "one is left")
        return status, list(folder.iterdir())

    def test_interrupted(self) -> None:
        for number in (signal.SIGINT, signal.SIGTERM):
            with self.subTest(number):
                self.assertEqual(self.interrupt(number), (130, []))

    def test_killed(self) -> None:
        self.assertEqual(self.interrupt(signal.SIGKILL)[0], -signal.SIGKILL)
