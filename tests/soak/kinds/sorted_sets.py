"""Sorted sets. Scores are small whole numbers, so that sums are exact and ties are common."""

from typing import Any

from tests.soak.dice import Dice
from tests.soak.draft import Draft, Exchange
from tests.soak.kinds.kind import Kind

Key = Draft[list[list[Any]]]  # of member and score, in order


def scores_of(key: Key) -> dict[bytes, float]:
    return {member: score for member, score in key.value}


def rescore(key: Key, scores: dict[bytes, float]) -> None:
    kept = [pair for pair in key.value if pair[0] not in scores]
    added: list[list[Any]] = [[member, score] for member, score in scores.items()]
    key.value = sorted(kept + added, key=lambda pair: pair[::-1])


def add(key: Key, _twin: Key, dice: Dice) -> Exchange:
    scores = {member: float(dice.randrange(50)) for member in dice.members(key.capacity)}
    before = len(key.value)
    rescore(key, scores)
    words = [word for member, score in scores.items() for word in (b"%d" % score, member)]
    return ("ZADD", key.name, *words), len(key.value) - before


def raise_score(key: Key, _twin: Key, dice: Dice) -> Exchange:
    member, amount = dice.member(key.capacity), dice.randrange(10)
    score = scores_of(key).get(member, 0.0) + amount
    rescore(key, {member: score})
    return ("ZINCRBY", key.name, amount, member), score


def pop(key: Key, _twin: Key, _dice: Dice) -> Exchange:
    popped, key.value = key.value[:2], key.value[2:]
    return ("ZPOPMIN", key.name, 2), popped


def remove_range(key: Key, _twin: Key, dice: Dice) -> Exchange:
    low = dice.randrange(50)
    before, key.value = len(key.value), [p for p in key.value if not low <= p[1] <= low + 5]
    return ("ZREMRANGEBYSCORE", key.name, low, low + 5), before - len(key.value)


def rank(key: Key, _twin: Key, dice: Dice) -> Exchange:
    member, order = dice.member(key.capacity), list(scores_of(key))
    return ("ZRANK", key.name, member), order.index(member) if member in order else None


SORTED_SET = Kind(
    "zset",
    lambda name: ("ZRANGE", name, 0, -1, "WITHSCORES"),
    [],
    add,
    (raise_score, pop, remove_range, rank),
)
