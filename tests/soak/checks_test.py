"""The soak's checks fail when something happens behind the model's back."""

import shutil
import signal

from tests.soak.audit import audit, audit_database
from tests.soak.connection import Command, Connection
from tests.soak.dice import Dice
from tests.soak.draft import LATE, now
from tests.soak.fleet import DATA_FILE
from tests.soak.gauges import FILES, MEMORY, Series
from tests.soak.group import Group
from tests.soak.inspection import inspect
from tests.soak.replica_reader import ReplicaReader
from tests.soak.run import Soak
from tests.soak.step import Plan, Step
from tests.soak.violation import Violation
from tests.soak.support import FleetTest


def rewrite(group: Group, dice: Dice) -> Step:
    """A step that changes a string and one more key."""
    plan = Plan(group, dice)
    slot = [kind.name for kind in group.kinds].index("string")
    plan.create(slot)
    plan.create(slot ^ 1)
    return plan.step()


class ValueTest(FleetTest):
    def test_the_audit_finds_each_change(self) -> None:
        _, name, value = self.some_string()
        changes: list[tuple[Command, str]] = [
            (("SETRANGE", name, 0, "x"), name),
            (("DEL", name), name),
            (("PEXPIREAT", name, now() + LATE), name),
            (("SET", "stray", 1), "stray"),
        ]
        for change, culprit in changes:
            audit_database(self.primary, "primary", self.writer)
            self.primary.call(*change)
            with self.subTest(change), self.assertRaisesRegex(Violation, culprit):
                audit_database(self.primary, "primary", self.writer)
            self.primary.call("SET", name, value)

    def test_a_writer_finds_a_wrong_reply(self) -> None:
        self.primary.call("FLUSHDB")
        with self.assertRaisesRegex(Violation, "should"):
            self.writer.run(self.primary, self.writer.plan(100))

    def test_an_acknowledged_write_is_lost_in_a_restart(self) -> None:
        primary, (group, name, _) = self.fleet.primary, self.some_string()
        file, older = primary.folder / DATA_FILE, primary.folder / "older"
        primary.end(signal.SIGKILL)
        shutil.copy(file, older)
        primary.start()
        with primary.session() as connection:
            self.writer.run(connection, [rewrite(group, Dice("rewrite"))])
        audit(self.fleet, [self.writer])
        primary.end(signal.SIGKILL)
        older.replace(file)
        primary.start()
        with self.assertRaisesRegex(Violation, f"primary.*{name}"):
            audit(self.fleet, [self.writer])

    def test_the_replica_serves_what_the_primary_never_held(self) -> None:
        _, name, _ = self.some_string()
        self.replica.call("CONFIG", "SET", "replica-read-only", "no")
        self.replica.call("APPEND", name, "x")
        reader = ReplicaReader([self.writer], seed=1)
        with self.assertRaisesRegex(Violation, f"replica.*{name}"):
            for _ in range(100):
                reader.work(self.replica)
        with self.assertRaisesRegex(Violation, f"replica.*{name}"):
            audit(self.fleet, [self.writer])

    def test_the_replica_may_lag_but_not_go_back(self) -> None:
        group, _, _ = self.some_string()
        [(_, before)] = inspect(self.replica, [group])
        self.writer.run(self.primary, [rewrite(group, Dice("rewrite"))])
        self.let_replica_catch_up()
        [(_, after)] = inspect(self.replica, [group])
        group.require_once_held(before, "lagging")
        group.require_once_held(after, "caught up")
        with self.assertRaisesRegex(Violation, "gone back"):
            group.require_once_held(before, "gone back")


class UnansweredTest(FleetTest):
    def leave_two_steps_unanswered(self) -> list[Step]:
        """Neither reaches the server."""
        dice = Dice("rewrite")
        groups = [group for group in self.writer.groups if any("string" in n for n in group.names)]
        steps = [rewrite(group, dice) for group in groups[:2]]
        closed = Connection(self.fleet.primary.port)
        closed.close()
        with self.assertRaises(OSError):
            self.writer.run(closed, steps)
        return steps

    def apply(self, step: Step) -> None:
        for command in step.commands:
            self.primary.call(*command)

    def test_the_first_alone_may_happen_and_that_is_final(self) -> None:
        first, second = self.leave_two_steps_unanswered()
        self.apply(first)
        self.writer.resolve_doubts(self.primary)
        audit_database(self.primary, "primary", self.writer)
        self.apply(second)
        with self.assertRaises(Violation):
            audit_database(self.primary, "primary", self.writer)

    def test_the_second_alone_may_not(self) -> None:
        self.apply(self.leave_two_steps_unanswered()[1])
        with self.assertRaisesRegex(Violation, "fits no first part"):
            self.writer.resolve_doubts(self.primary)

    def test_half_of_one_may_not(self) -> None:
        first, _ = self.leave_two_steps_unanswered()
        slot = [kind.name for kind in first.group.kinds].index("string")
        self.primary.call("SET", first.group.names[slot], first.after[slot].value)
        with self.assertRaisesRegex(Violation, "fits no first part"):
            self.writer.resolve_doubts(self.primary)


class ProcessTest(FleetTest):
    def test_an_exit_that_the_soak_did_not_cause(self) -> None:
        with self.assertRaisesRegex(Violation, "replica ended by itself, with status 0"):
            with self.fleet.replica.session() as connection:
                connection.call("SHUTDOWN")
        with self.assertRaisesRegex(Violation, "replica ended by itself"):
            self.fleet.replica.end(signal.SIGKILL)

    def test_a_dropped_client(self) -> None:
        with self.assertRaisesRegex(Violation, "primary dropped a client"):
            with self.fleet.primary.session() as connection:
                self.primary.call("CLIENT", "KILL", "TYPE", "normal")
                connection.call("PING")

    def test_a_damaged_file(self) -> None:
        _, _, value = self.some_string()
        self.primary.call("SAVE")
        self.primary.call("SET", "later", "commit")
        with (self.fleet.primary.folder / DATA_FILE).open("r+b") as file:
            file.seek(file.read().rindex(value))
            file.write(b"?")
        with self.assertRaisesRegex(Violation, "primary's file is unsound"):
            self.fleet.stop_and_check_files()

    def test_faults_and_work_that_never_happened(self) -> None:
        expected = {"SIGKILL (node)", "long freeze (replica)", "partial syncs (primary)", "scripts"}
        self.assertLessEqual(expected, set(Soak(self.fleet, seed=1).omissions()))

    def test_memory_and_files_that_keep_growing(self) -> None:
        server = self.fleet.primary.serving
        assert server
        self.primary.call("CONFIG", "SET", "maxmemory", 0)
        all_series = [Series(MEMORY), Series(FILES)]
        for number in range(80):
            self.primary.call("SETRANGE", f"leak:{number}", 0, b"x" * 2**20)
            for series in all_series:
                series.take(server)
        for series in all_series:
            trend = series.trend()
            self.assertTrue(trend and trend.rises, f"{series.gauge.name}: {trend}")
