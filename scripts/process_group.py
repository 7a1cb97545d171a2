"""Programs that leave no child behind."""

import contextlib
import os
import signal
import subprocess
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path


def kill_group(leader: subprocess.Popen[bytes]) -> None:
    """Kills a program that leads a process group, with all that it has started."""
    with contextlib.suppress(ProcessLookupError):
        os.killpg(leader.pid, signal.SIGKILL)
    leader.wait()


@contextlib.contextmanager
def running_group(
    words: Sequence[str], folder: str, environment: Mapping[str, str], log: Path
) -> Iterator[subprocess.Popen[bytes]]:
    """Runs a program in `folder`, away from the terminal, for as long as a `with` block lasts."""
    with log.open("wb") as output:
        leader = subprocess.Popen(
            words,
            cwd=folder,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=subprocess.STDOUT,
            start_new_session=True,
        )
    try:
        yield leader
    finally:
        kill_group(leader)
