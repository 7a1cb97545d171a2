"""The only client that changes one database of the primary, and so knows every reply in advance."""

from collections import Counter, deque

from tests.soak.connection import Connection
from tests.soak.dice import Dice
from tests.soak.draft import now
from tests.soak.group import Group
from tests.soak.inspection import inspect, receive_sighting
from tests.soak.step import Step, first_step, random_step
from tests.soak.violation import Violation, brief

LONGEST_PIPELINE = 32


class Writer:
    def __init__(self, database: int, group_count: int, seed: int) -> None:
        self.database = database
        self.counts = Counter[str]()
        self._dice = Dice(f"{seed} writer {database}")
        self.groups = [Group(number, self._dice) for number in range(group_count)]
        self._unanswered: deque[Step] = deque()

    def fill(self, primary: Connection) -> None:
        for group in self.groups:
            self.run(primary, [first_step(group, self._dice)])

    def work(self, primary: Connection) -> None:
        self.resolve_doubts(primary)
        self.run(primary, self.plan(self._dice.randint(1, LONGEST_PIPELINE)))

    def plan(self, count: int) -> list[Step]:
        """A third of the steps go to a few groups, which therefore stay in RAM."""
        hot = self.groups[:10]
        choices = (hot if self._dice.random() < 0.33 else self.groups for _ in range(count))
        return [random_step(self._dice.choice(groups), self._dice) for groups in choices]

    def run(self, primary: Connection, steps: list[Step]) -> None:
        self._unanswered.extend(steps)
        sent_at = now()
        primary.send(command for step in steps for command in step.commands)
        for step in steps:
            self._check_replies(primary, step, sent_at)
            self._unanswered.popleft().group.acknowledge_next()
            self.counts["requests to the primary"] += len(step.commands)
            if step.replies and step.commands[-1][0] in ("EXEC", "EVAL"):
                self.counts["scripts" if len(step.commands) == 1 else "transactions"] += 1

    def resolve_doubts(self, primary: Connection) -> None:
        """Finds out what became of the steps that a dead primary left unanswered.

        Some first ones must have happened, each wholly, and the rest not at all.
        """
        if not self._unanswered:
            return
        steps = list(self._unanswered)
        sightings = dict(inspect(primary, list(dict.fromkeys(step.group for step in steps))))

        def differences(survivors: int) -> list[str]:
            states = {group: group.acknowledged() for group in sightings}
            states |= {step.group: step.after for step in steps[:survivors]}
            return [
                difference
                for group, sighting in sightings.items()
                for difference in group.differences(states[group], sighting)
            ]

        survivors = min(range(len(steps) + 1), key=lambda count: len(differences(count)))
        if nearest := differences(survivors):
            raise Violation(
                f"the primary's database {self.database} fits no first part of {len(steps)}"
                f" unanswered steps; the nearest is {survivors}, but {'; '.join(nearest)}"
            )
        for step in steps[:survivors]:
            step.group.acknowledge_next()
        for step in steps[survivors:]:
            step.group.abandon_next()
        self._unanswered.clear()
        self.counts["unanswered steps that had happened"] += survivors
        self.counts["unanswered steps that had not"] += len(steps) - survivors

    def _check_replies(self, primary: Connection, step: Step, sent_at: int) -> None:
        where = f"the primary's database {self.database}"
        if step.replies is None:
            step.group.require(step.after, receive_sighting(primary, step.group, sent_at), where)
            return
        for expected in step.replies:
            if (reply := primary.receive()) != expected:
                raise Violation(
                    f"{where}: {brief(step.commands)} on {step.group.names} got {brief(reply)},"
                    f" and should get {brief(expected)}"
                )
