"""The random data that steps change keys with."""

import itertools
import random

from tests.soak.draft import LATE, SOON, now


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

    def expiry(self) -> int:
        return now() + self.randrange(SOON) + (0 if self.random() < 0.4 else LATE)

    def _count(self, capacity: int) -> int:
        return int((capacity + 1) ** self.random() ** 2)
