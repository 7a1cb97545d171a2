"""Strings, bitmaps and counters."""

from tests.soak.dice import Dice
from tests.soak.draft import NO_EXPIRY, Draft, Exchange
from tests.soak.kinds.kind import Kind

Key = Draft[bytes | None]
BYTES_PER_ITEM = 1000


def put(key: Key, _twin: Key, dice: Dice) -> Exchange:
    key.value, key.expiry = dice.blob(key.capacity * BYTES_PER_ITEM), NO_EXPIRY
    return ("SET", key.name, key.value), "OK"


def swap_expiring(key: Key, _twin: Key, dice: Dice) -> Exchange:
    old, key.value = key.value, dice.blob(key.capacity * BYTES_PER_ITEM)
    key.expiry = dice.expiry()
    return ("SET", key.name, key.value, "GET", "PXAT", key.expiry), old


def put_both(key: Key, twin: Key, dice: Dice) -> Exchange:
    pairs = put(key, twin, dice)[0][1:] + put(twin, key, dice)[0][1:]
    return ("MSET", *pairs), "OK"


def get_both(key: Key, twin: Key, _dice: Dice) -> Exchange:
    return ("MGET", key.name, twin.name), [key.value, twin.value]


def append(key: Key, _twin: Key, dice: Dice) -> Exchange:
    more = dice.blob(500)
    key.value = (key.value or b"") + more
    return ("APPEND", key.name, more), len(key.value)


def overwrite(key: Key, _twin: Key, dice: Dice) -> Exchange:
    old, patch = key.value or b"", dice.blob(100)
    start = dice.randrange(len(old) + 20)
    key.value = old[:start].ljust(start, b"\0") + patch + old[start + len(patch):]
    return ("SETRANGE", key.name, start, patch), len(key.value)


def set_bit(key: Key, _twin: Key, dice: Dice) -> Exchange:
    index, bit = dice.randrange(len(key.value or b"") + 20), dice.randrange(8)
    data = bytearray((key.value or b"").ljust(index + 1, b"\0"))
    was_set = bool(data[index] & 128 >> bit)
    data[index] |= 128 >> bit
    key.value = bytes(data)
    return ("SETBIT", key.name, index * 8 + bit, 1), int(was_set)


def add(key: Key, _twin: Key, dice: Dice) -> Exchange:
    amount = dice.randint(-(10**6), 10**6)
    total = int(key.value or 0) + amount
    key.value = b"%d" % total
    return ("INCRBY", key.name, amount), total


STRING = Kind(
    "string",
    lambda name: ("GET", name),
    None,
    put,
    (swap_expiring, put_both, get_both, append, overwrite, set_bit),
)
COUNTER = Kind("counter", lambda name: ("GET", name), None, add, (get_both,))
