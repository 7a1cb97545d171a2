"""Streams. None is ever emptied, since the model takes an empty value for a missing key."""

from typing import Any

from tests.soak.dice import Dice
from tests.soak.draft import Draft, Exchange
from tests.soak.kinds.kind import Kind

Key = Draft[list[list[Any]]]  # of id and fields


def add(key: Key, _twin: Key, dice: Dice) -> Exchange:
    entry_id, fields = b"%d-1" % dice.serial(), [dice.member(3), dice.blob(4000)]
    key.value = [*key.value, [entry_id, fields]][-key.capacity:]
    return ("XADD", key.name, "MAXLEN", key.capacity, entry_id, *fields), entry_id


def remove(key: Key, _twin: Key, dice: Dice) -> Exchange | None:
    if len(key.value) < 2:
        return None
    entry = dice.choice(key.value)
    key.value = [other for other in key.value if other is not entry]
    return ("XDEL", key.name, entry[0]), 1


def latest(key: Key, _twin: Key, _dice: Dice) -> Exchange:
    return ("XREVRANGE", key.name, "+", "-", "COUNT", 2), key.value[:-3:-1]


STREAM = Kind("stream", lambda name: ("XRANGE", name, "-", "+"), [], add, (remove, latest))
