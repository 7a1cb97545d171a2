"""Sets."""

from tests.soak.dice import Dice
from tests.soak.draft import NO_EXPIRY, Draft, Exchange
from tests.soak.kinds.kind import Kind

Key = Draft[set[bytes]]


def add(key: Key, _twin: Key, dice: Dice) -> Exchange:
    members = dice.members(key.capacity)
    before, key.value = len(key.value), key.value.union(members)
    return ("SADD", key.name, *members), len(key.value) - before


def remove(key: Key, _twin: Key, dice: Dice) -> Exchange:
    members = dice.members(key.capacity)
    before, key.value = len(key.value), key.value.difference(members)
    return ("SREM", key.name, *members), before - len(key.value)


def move(key: Key, twin: Key, dice: Dice) -> Exchange:
    member = dice.member(key.capacity)
    moved = key.value & {member}
    key.value, twin.value = key.value - moved, twin.value | moved
    return ("SMOVE", key.name, twin.name, member), len(moved)


def unite(key: Key, twin: Key, _dice: Dice) -> Exchange:
    key.value, key.expiry = key.value | twin.value, NO_EXPIRY
    return ("SUNIONSTORE", key.name, key.name, twin.name), len(key.value)


def intersect(key: Key, twin: Key, _dice: Dice) -> Exchange:
    return ("SINTER", key.name, twin.name), key.value & twin.value


SET = Kind("set", lambda name: ("SMEMBERS", name), set(), add, (remove, move, unite, intersect))
