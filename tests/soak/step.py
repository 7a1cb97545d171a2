"""Plans one atomic request on a group: a command, a transaction or a script."""

from dataclasses import dataclass

from tests.soak.connection import Command, Reply
from tests.soak.dice import Dice
from tests.soak.draft import LATE, NO_EXPIRY, Draft, Exchange, now
from tests.soak.group import Entry, Group, State
from tests.soak.kinds.kind import SHARED_OPERATIONS, Key

# Runs the commands in ARGV, each of which follows its number of words.
SCRIPT = """
redis.setresp(3)
local replies, at = {}, 1
while at <= #ARGV do
  local last = at + ARGV[at]
  table.insert(replies, {redis.call(unpack(ARGV, at + 1, last))})
  at = last + 1
end
return replies
"""


@dataclass(frozen=True)
class Step:
    group: Group
    commands: list[Command]
    replies: list[Reply] | None  # None for an inspection, whose reply depends on the time
    after: State


def holds_a_nil(reply: Reply) -> bool:
    return isinstance(reply, list) and None in reply


class Plan:
    """Commands on one group, with the state that they leave."""

    def __init__(self, group: Group, dice: Dice) -> None:
        self._group, self._dice = group, dice
        self._exchanges: list[Exchange] = []
        self._keys: list[Key] = [
            Draft(name, group.capacity, *entry) for name, entry in zip(group.names, group.planned())
        ]
        for slot, key in enumerate(self._keys):
            if 0 <= key.expiry < now():
                key.value = None
            self._tidy(slot)

    def create(self, slot: int) -> None:
        self._add(slot, self._group.kinds[slot].create(*self._pair(slot), self._dice))

    def do_anything(self) -> None:
        slot = self._dice.randrange(len(self._keys))
        key, twin = self._pair(slot)
        # A freeze can delay a request for seconds, so a command on these would have two outcomes.
        if any(0 <= expiry < now() + LATE // 2 for expiry in (key.expiry, twin.expiry)):
            return
        kind, roll = self._group.kinds[slot], self._dice.random()
        if roll < (0.3 if key.value else 0.8):
            self.create(slot)
        elif roll < 0.4:
            self._add(slot, (kind.read(key.name), key.value))
        else:
            operation = self._dice.choice(kind.operations if roll < 0.87 else SHARED_OPERATIONS)
            if exchange := operation(key, twin, self._dice):
                self._add(slot, exchange)

    def step(self) -> Step:
        """With no command, the step reads the whole group."""
        group = self._group
        after = tuple(
            Entry(key.value, key.expiry) if key.value else absent
            for key, absent in zip(self._keys, group.absent)
        )
        group.plan(after)
        commands = [command for command, _ in self._exchanges]
        replies = [reply for _, reply in self._exchanges]
        if len(commands) < 2:
            return Step(group, commands or group.inspection(), replies or None, after)
        if self._dice.random() < 0.5 or any(map(holds_a_nil, replies)):  # Lua ends a list there
            queued = ["QUEUED"] * len(commands)
            return Step(group, [("MULTI",), *commands, ("EXEC",)], ["OK", *queued, replies], after)
        words: Command = ()
        for command in commands:
            words += (len(command), *command)
        # Scripts that declare their keys have them fetched beforehand, and others on the way.
        declared = group.names if self._dice.random() < 0.5 else []
        call: Command = ("EVAL", SCRIPT, len(declared), *declared, *words)
        return Step(group, [call], [[[] if reply is None else [reply] for reply in replies]], after)

    def _pair(self, slot: int) -> tuple[Key, Key]:
        return self._keys[slot], self._keys[slot ^ 1]

    def _add(self, slot: int, exchange: Exchange) -> None:
        self._exchanges.append(exchange)
        self._tidy(slot)
        self._tidy(slot ^ 1)

    def _tidy(self, slot: int) -> None:
        key = self._keys[slot]
        if not key.value:
            key.value, key.expiry = self._group.kinds[slot].missing, NO_EXPIRY


def first_step(group: Group, dice: Dice) -> Step:
    plan = Plan(group, dice)
    for slot in list(range(len(group.names))) * 3:
        plan.create(slot)
    return plan.step()


def random_step(group: Group, dice: Dice) -> Step:
    plan = Plan(group, dice)
    for _ in range(dice.choices((0, 1, 2, 5), (1, 14, 3, 2))[0]):
        plan.do_anything()
    return plan.step()
