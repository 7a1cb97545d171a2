"""What the model needs to know of a type, and the operations that all types share.

An operation changes a key of the model, and perhaps its twin of the same type. It returns the
command that does the same, or None if it does not apply.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from tests.soak.connection import Command, Reply
from tests.soak.dice import Dice
from tests.soak.draft import NO_EXPIRY, Draft, Exchange

Key = Draft[Any]
Operation = Callable[[Key, Key, Dice], Exchange | None]


@dataclass(frozen=True)
class Kind:
    name: str
    read: Callable[[str], Command]  # of the whole value
    missing: Reply  # what that gets for a missing key
    create: Callable[[Key, Key, Dice], Exchange]
    operations: tuple[Operation, ...]


def delete(key: Key, _twin: Key, dice: Dice) -> Exchange:
    existed, key.value = bool(key.value), None
    return (dice.choice(("DEL", "UNLINK")), key.name), int(existed)


def expire(key: Key, _twin: Key, dice: Dice) -> Exchange:
    key.expiry = dice.expiry()
    return ("PEXPIREAT", key.name, key.expiry), int(bool(key.value))


def persist(key: Key, _twin: Key, _dice: Dice) -> Exchange:
    had_one, key.expiry = key.expiry != NO_EXPIRY, NO_EXPIRY
    return ("PERSIST", key.name), int(had_one)


def copy(key: Key, twin: Key, _dice: Dice) -> Exchange:
    if key.value:
        twin.value, twin.expiry = key.value, key.expiry
    return ("COPY", key.name, twin.name, "REPLACE"), int(bool(key.value))


def rename(key: Key, twin: Key, _dice: Dice) -> Exchange | None:
    if not key.value:
        return None
    twin.value, twin.expiry, key.value = key.value, key.expiry, None
    return ("RENAME", key.name, twin.name), "OK"


def exists(key: Key, twin: Key, _dice: Dice) -> Exchange:
    return ("EXISTS", key.name, twin.name), bool(key.value) + bool(twin.value)


SHARED_OPERATIONS: tuple[Operation, ...] = (delete, expire, expire, persist, copy, rename, exists)
