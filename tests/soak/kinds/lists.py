"""Lists."""

from tests.soak.dice import Dice
from tests.soak.draft import Draft, Exchange
from tests.soak.kinds.kind import Kind

Key = Draft[list[bytes]]


def push(key: Key, _twin: Key, dice: Dice) -> Exchange:
    items = dice.items(key.capacity)
    at_head = dice.random() < 0.5
    key.value = items[::-1] + key.value if at_head else key.value + items
    return ("LPUSH" if at_head else "RPUSH", key.name, *items), len(key.value)


def pop(key: Key, _twin: Key, _dice: Dice) -> Exchange:
    popped, key.value = key.value[:2], key.value[2:]
    return ("LPOP", key.name, 2), popped or None


def trim(key: Key, _twin: Key, _dice: Dice) -> Exchange:
    key.value = key.value[-key.capacity:]
    return ("LTRIM", key.name, -key.capacity, -1), "OK"


def replace(key: Key, _twin: Key, dice: Dice) -> Exchange | None:
    if not key.value:
        return None
    index, item = dice.randrange(len(key.value)), dice.blob(200)
    key.value = [*key.value[:index], item, *key.value[index + 1:]]
    return ("LSET", key.name, index, item), "OK"


def move(key: Key, twin: Key, _dice: Dice) -> Exchange:
    moved, key.value = key.value[:1], key.value[1:]
    twin.value = twin.value + moved
    return ("LMOVE", key.name, twin.name, "LEFT", "RIGHT"), moved[0] if moved else None


LIST = Kind("list", lambda name: ("LRANGE", name, 0, -1), [], push, (pop, trim, replace, move))
