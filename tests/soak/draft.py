"""A key of the model while a step changes it."""

import time
from dataclasses import dataclass
from typing import Generic, TypeVar

from tests.soak.connection import Command, Reply

Value = TypeVar("Value")
# A command, and the reply that it must get.
Exchange = tuple[Command, Reply]

NO_EXPIRY = -1
# An expiry time is within this many milliseconds, or after the end of any run.
SOON = 2000
LATE = 365 * 86_400_000


def now() -> int:
    """The servers' clock, since they are on this machine."""
    return time.time_ns() // 1_000_000


@dataclass
class Draft(Generic[Value]):
    """`value` is the reply to a read of the whole key, so it is empty if the key is missing.

    Older states of the model share it: replace it, and never change it in place.
    """

    name: str
    capacity: int  # about how many items it may hold
    value: Value
    expiry: int
