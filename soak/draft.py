"""A key of the model while a step changes it, and the random data to change it with."""

import itertools
import random
import time
from dataclasses import dataclass
from typing import Generic, TypeVar

from soak.connection import Command, Reply

Value = TypeVar("Value")
# A command, and the reply that it must get.
Exchange = tuple[Command, Reply]

NO_DEADLINE = -1
# A deadline is either within this many milliseconds, or after the end of any run.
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
    deadline: int


class Dice(random.Random):
    def __init__(self, seed: str) -> None:
        super().__init__(seed)
        self._noise = self.randbytes(2**20)
        self._serials = itertools.count(1)

    def serial(self) -> int:
        return next(self._serials)

    def blob(self, most: int) -> bytes:
        """Bytes that no other call returns. Half of them compress well."""
        size = int(most ** self.random())
        start = self.randrange(len(self._noise) - size)
        body = self._noise[start:start + size] if start % 2 else b"." * size
        return b"%d:%b" % (self.serial(), body)

    def items(self, capacity: int) -> list[bytes]:
        most = 2000 if capacity < 100 else 200
        return [self.blob(most) for _ in range(self._count(capacity))]

    def member(self, capacity: int) -> bytes:
        """One of `capacity` members. Some capacities have only integers, which are stored apart."""
        number = self.randrange(capacity)
        return b"%d" % number if capacity % 4 == 0 else b"%d:%b" % (number, b"m" * (number % 90))

    def members(self, capacity: int) -> list[bytes]:
        return list(dict.fromkeys(self.member(capacity) for _ in range(self._count(capacity))))

    def deadline(self) -> int:
        return now() + self.randrange(SOON) + (0 if self.random() < 0.4 else LATE)

    def _count(self, capacity: int) -> int:
        return int((capacity + 1) ** self.random() ** 2)
