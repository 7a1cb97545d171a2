"""Starts one server's background work now and then, and adds up its counters across restarts."""

import random
from collections import Counter

from tests.soak.connection import Command, Connection, ErrorReply
from tests.soak.violation import Violation

COUNTERS = {
    "compactions": "aof_rewrites",
    "saves": "rdb_saves",
    "spills": "spills",
    "fetches": "fetches",
    "fetches from the node": "remote_fetches",
    "rebuilt pages": "remote_rebuilt_pages",
}
PRIMARY_COUNTERS = {
    "expired keys": "expired_keys",
    "full syncs": "sync_full",
    "partial syncs": "sync_partial_ok",
}
HEALTH = {
    "evicted_keys": "0",
    "remote_lost_keys": "0",
    "remote_damaged_records": "0",
    "aof_last_write_status": "ok",
    "aof_last_bgrewrite_status": "ok",
    "rdb_last_bgsave_status": "ok",
    "file_last_checkpoint_status": "ok",
}
# By the counter that each raises.
CHORES: dict[str, Command] = {
    "saves": ("BGSAVE",),
    "compactions": ("BGREWRITEAOF",),
    "partial syncs": ("CLIENT", "KILL", "TYPE", "replica"),
}
GOOD_EXCUSES = ("in progress", "LOADING")


class Caretaker:
    def __init__(self, name: str, seed: int) -> None:
        self.name = name
        self._random = random.Random(f"{seed} {name} chores")
        self._counters = COUNTERS | (PRIMARY_COUNTERS if name == "primary" else {})
        self._chores = [label for label in CHORES if label in self._counters]
        self._by_run: dict[str, dict[str, int]] = {}

    def counts(self) -> Counter[str]:
        """What a server did between the last look and its end is not counted."""
        runs = list(self._by_run.values())
        return Counter({label: sum(run[label] for run in runs) for label in self._counters})

    def work(self, server: Connection) -> None:
        self.look(server)
        if self._random.random() < 0.05:
            self._start(server, CHORES[self._random.choice(self._chores)])

    def start_unseen_chores(self, server: Connection) -> None:
        for label in self._chores:
            if not self.counts()[label]:
                self._start(server, CHORES[label])

    def look(self, server: Connection) -> None:
        fields = server.info()
        for field, healthy in HEALTH.items():
            if fields[field] != healthy:
                raise Violation(f"the {self.name} has {field}:{fields[field]}")
        counts = {label: int(fields[field]) for label, field in self._counters.items()}
        self._by_run[fields["run_id"]] = counts

    def _start(self, server: Connection, chore: Command) -> None:
        reply = server.call(*chore)
        if isinstance(reply, ErrorReply) and not any(text in reply.text for text in GOOD_EXCUSES):
            raise Violation(f"the {self.name} refused {chore}: {reply.text}")
