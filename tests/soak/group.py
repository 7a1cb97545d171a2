"""The unit of the model: four keys that change together, and the states that they have been in."""

import threading
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from tests.soak.connection import Command, ErrorReply, Reply
from tests.soak.dice import Dice
from tests.soak.draft import NO_EXPIRY
from tests.soak.kinds import KINDS
from tests.soak.violation import Violation, brief

MISSING = -2  # what PEXPIRETIME says of a missing key


class Entry(NamedTuple):
    value: Reply
    expiry: int


State = tuple[Entry, ...]


@dataclass(frozen=True)
class Sighting:
    """The reply to `Group.inspection`, which ran at some moment between two times."""

    reply: Reply
    sent_at: int
    received_at: int


class Group:
    """One writer changes it, while the replica's reader looks at its history."""

    def __init__(self, number: int, dice: Dice) -> None:
        self.kinds = [kind for kind in dice.sample(KINDS, 2) for _ in range(2)]
        self.names = [f"{number}:{kind.name}:{slot}" for slot, kind in enumerate(self.kinds)]
        # Most values stay packed, some outgrow that, and a few span many of a node's pages.
        self.capacity = dice.choices((8, 150, 800), (91, 8, 1))[0] + dice.randrange(4)
        self.absent: State = tuple(Entry(kind.missing, MISSING) for kind in self.kinds)
        self._lock = threading.Lock()
        self._acknowledged = [self.absent]  # since the one that the replica was last seen in
        self._unanswered: deque[State] = deque()
        self._abandoned: list[State] = []  # the replica may have got them before a kill

    def inspection(self) -> list[Command]:
        commands: list[Command] = [("MULTI",)]
        for name, kind in zip(self.names, self.kinds):
            commands += [kind.read(name), ("PEXPIRETIME", name)]
        return [*commands, ("EXEC",)]

    def acknowledged(self) -> State:
        with self._lock:
            return self._acknowledged[-1]

    def planned(self) -> State:
        with self._lock:
            return (self._unanswered or self._acknowledged)[-1]

    def plan(self, state: State) -> None:
        with self._lock:
            self._unanswered.append(state)

    def acknowledge_next(self) -> None:
        with self._lock:
            self._acknowledged.append(self._unanswered.popleft())

    def abandon_next(self) -> None:
        with self._lock:
            self._abandoned.append(self._unanswered.popleft())

    def forget_history(self) -> None:
        with self._lock:
            del self._acknowledged[:-1]
            self._abandoned.clear()

    def differences(self, state: State, sighting: Sighting) -> Iterator[str]:
        if isinstance(sighting.reply, ErrorReply):
            yield f"reading {self.names} failed: {sighting.reply.text}"
            return
        for slot, entry in enumerate(state):
            seen = Entry(*sighting.reply[2 * slot:2 * slot + 2])
            expires = entry.expiry not in (NO_EXPIRY, MISSING)
            if expires and entry.expiry <= sighting.received_at and seen == self.absent[slot]:
                continue
            expected = self.absent[slot] if expires and entry.expiry < sighting.sent_at else entry
            if seen != expected:
                yield f"{self.names[slot]} is {brief(seen)}, and should be {brief(expected)}"

    def agrees(self, state: State, sighting: Sighting) -> bool:
        return not any(self.differences(state, sighting))

    def require(self, state: State, sighting: Sighting, where: str) -> None:
        if differences := "; ".join(self.differences(state, sighting)):
            raise Violation(f"{where}: {differences}")

    def require_once_held(self, sighting: Sighting, where: str) -> None:
        """A replica may lag, but may neither invent a state nor go back to an earlier one."""
        with self._lock:
            if any(self.agrees(state, sighting) for state in self._abandoned):
                return
            for index, state in enumerate(self._acknowledged):
                if self.agrees(state, sighting):
                    del self._acknowledged[:index]
                    return
            if not any(self.agrees(state, sighting) for state in self._unanswered):
                where += " is in no state that the primary has had since the last one seen there"
                self.require(self._acknowledged[-1], sighting, where)
