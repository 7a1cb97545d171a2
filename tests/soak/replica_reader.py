"""Checks what the replica serves while the writers are at work."""

import random
from collections import Counter

from tests.soak.connection import Connection, ErrorReply
from tests.soak.inspection import inspect
from tests.soak.writer import Writer

GROUPS_AT_ONCE = 6


class ReplicaReader:
    def __init__(self, writers: list[Writer], seed: int) -> None:
        self.counts = Counter[str]()
        self._writers = writers
        self._random = random.Random(f"{seed} reader")

    def work(self, replica: Connection) -> None:
        writer = self._random.choice(self._writers)
        replica.call("SELECT", writer.database)
        for group, sighting in inspect(replica, self._random.sample(writer.groups, GROUPS_AT_ONCE)):
            if isinstance(sighting.reply, ErrorReply) and "LOADING" in sighting.reply.text:
                continue
            group.require_once_held(sighting, f"the replica's database {writer.database}")
            self.counts["requests to the replica"] += len(group.inspection())
