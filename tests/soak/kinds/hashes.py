"""Hashes."""

import itertools

from tests.soak.dice import Dice
from tests.soak.draft import LATE, Draft, Exchange, now
from tests.soak.kinds.kind import Kind

Key = Draft[dict[bytes, bytes]]


def put(key: Key, _twin: Key, dice: Dice) -> Exchange:
    fields = {dice.member(key.capacity): item for item in dice.items(key.capacity)}
    before, key.value = len(key.value), key.value | fields
    return ("HSET", key.name, *itertools.chain(*fields.items())), len(key.value) - before


def remove(key: Key, _twin: Key, dice: Dice) -> Exchange:
    field = dice.member(key.capacity)
    key.value = dict(key.value)
    return ("HDEL", key.name, field), int(key.value.pop(field, None) is not None)


def add(key: Key, _twin: Key, dice: Dice) -> Exchange:
    amount = dice.randrange(1000)
    total = int(key.value.get(b"total", 0)) + amount
    key.value = key.value | {b"total": b"%d" % total}
    return ("HINCRBY", key.name, "total", amount), total


def get(key: Key, _twin: Key, dice: Dice) -> Exchange:
    fields = dice.members(key.capacity)
    return ("HMGET", key.name, *fields), [key.value.get(field) for field in fields]


def expire_field(key: Key, _twin: Key, dice: Dice) -> Exchange | None:
    """The expiry time is past or never reached, so that the model need not keep it."""
    if not key.value:
        return None
    field, is_past = dice.choice(list(key.value)), dice.random() < 0.3
    if is_past:
        key.value = {name: item for name, item in key.value.items() if name != field}
    expiry = 1 if is_past else now() + LATE
    return ("HPEXPIREAT", key.name, expiry, "FIELDS", 1, field), [2 if is_past else 1]


HASH = Kind("hash", lambda name: ("HGETALL", name), {}, put, (remove, add, get, expire_field))
