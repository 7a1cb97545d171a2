"""How a broken promise is reported."""

import time
from collections.abc import Callable

from tests.soak.connection import PATIENCE_SECONDS


class Violation(Exception):
    """A process did what it must not, or failed to do what it must."""


def brief(value: object) -> str:
    text = repr(value)
    return text if len(text) <= 300 else f"{text[:150]}...{text[-150:]} ({len(text)} characters)"


def eventually(complaint: Callable[[], str | None]) -> None:
    """Waits until there is nothing to complain of."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    while text := complaint():
        if time.monotonic() > deadline:
            raise Violation(f"after {PATIENCE_SECONDS} s, {text}")
        time.sleep(0.05)
