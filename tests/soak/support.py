"""A small soak whose parts a test can drive by hand."""

import os
import tempfile
import unittest
from pathlib import Path

from tests.soak.audit import replica_lag
from tests.soak.connection import Reply
from tests.soak.fleet import running_fleet
from tests.soak.group import Group
from tests.soak.violation import eventually
from tests.soak.writer import Writer

ROOT = Path(__file__).resolve().parents[2]
PROGRAMS = Path(os.environ.get("SPILLWAY_BUILD", ROOT / "build/release"))


class FleetTest(unittest.TestCase):
    def setUp(self) -> None:
        folder = Path(self.enterContext(tempfile.TemporaryDirectory(prefix="spillway-")))
        self.fleet = self.enterContext(running_fleet(PROGRAMS, folder, seed=1))
        self.primary = self.enterContext(self.fleet.primary.session())
        self.replica = self.enterContext(self.fleet.replica.session())
        self.writer = Writer(database=0, group_count=12, seed=1)
        self.writer.fill(self.primary)
        self.let_replica_catch_up()

    def let_replica_catch_up(self) -> None:
        eventually(lambda: replica_lag(self.primary, self.replica))

    def some_string(self) -> tuple[Group, str, Reply]:
        """Its group, name and value, while the writer has done nothing but fill."""
        return next(
            (group, name, entry.value)
            for group in self.writer.groups
            for name, kind, entry in zip(group.names, group.kinds, group.acknowledged())
            if kind.name == "string"
        )
