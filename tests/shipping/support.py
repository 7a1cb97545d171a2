"""What the tests of every form of shipping share."""

import subprocess
import time
from collections.abc import Callable
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PATIENCE_SECONDS = 60

# Three times a memory limit of 8mb.
BULK = {f"bulk:{number}": f"{number:08}" * 1000 for number in range(3000)}


def run(*command: str | Path, feed: str = "") -> str:
    """What a command prints, which must succeed."""
    done = subprocess.run(command, input=feed, capture_output=True, text=True, timeout=240)
    if done.returncode != 0:
        raise AssertionError(f"{command} gave {done.returncode}\n{done.stdout}{done.stderr}")
    return done.stdout.strip()


def wait_until(condition: Callable[[], object], failure: Callable[[], str]) -> None:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not condition():
        if time.monotonic() > deadline:
            raise AssertionError(failure())
        time.sleep(0.05)


class Client:
    """redis-cli, started by the given words."""

    def __init__(self, *words: str) -> None:
        self.words = words

    def __call__(self, *command: str) -> str:
        return run(*self.words, *command)

    def info(self, field: str) -> str:
        fields = dict(line.split(":", 1) for line in self("INFO").splitlines() if ":" in line)
        return fields[field]

    def write(self, pairs: dict[str, str]) -> None:
        run(*self.words, "--pipe", feed="".join(f"SET {k} {v}\n" for k, v in pairs.items()))

    def holds(self, pairs: dict[str, str]) -> bool:
        values = run(*self.words, feed="".join(f"GET {key}\n" for key in pairs))
        return values.splitlines() == list(pairs.values())
