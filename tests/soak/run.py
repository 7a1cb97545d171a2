"""The course of a soak: rounds of load and faults, each of which ends in an audit."""

import contextlib
import functools
import time
from collections import Counter
from collections.abc import Iterator

from tests.soak.audit import audit, replica_lag
from tests.soak.caretaker import Caretaker
from tests.soak.connection import PATIENCE_SECONDS, Connection
from tests.soak.crew import Crew
from tests.soak.fleet import Fleet
from tests.soak.gauges import DESCRIPTORS, FILES, MEMORY, THREADS, Series
from tests.soak.process import Process
from tests.soak.replica_reader import ReplicaReader
from tests.soak.saboteur import Saboteur, count_overlaps
from tests.soak.throttle import Throttle
from tests.soak.violation import eventually
from tests.soak.writer import Writer

WRITERS = 4
GROUPS_PER_WRITER = 800
SHORTEST_ROUND_SECONDS = 10
LONGEST_ROUND_SECONDS = 60
CORES = 0.95
READER_PAUSE = 0.02
WATCH_PAUSE = 0.25


class Soak:
    def __init__(self, fleet: Fleet, seed: int) -> None:
        self.fleet = fleet
        self.writers = [Writer(number, GROUPS_PER_WRITER, seed) for number in range(WRITERS)]
        self.reader = ReplicaReader(self.writers, seed)
        self.saboteurs = [Saboteur(process, seed) for process in fleet.processes]
        self.caretakers = {server: Caretaker(server.name, seed) for server in fleet.servers}
        self.series = {
            process: [Series(gauge) for gauge in (MEMORY, DESCRIPTORS, THREADS)]
            + ([Series(FILES)] if process in fleet.servers else [])
            for process in fleet.processes
        }
        self.audits = 0

    def load_counts(self) -> Counter[str]:
        counts = Counter[str]()
        for part in [*(writer.counts for writer in self.writers), self.reader.counts]:
            counts.update(dict(part))
        counts["audits"] = self.audits
        counts["faults during another"] = count_overlaps(self.saboteurs)
        return counts

    def counts_by_process(self) -> dict[str, dict[str, int]]:
        counts = {saboteur.process.name: dict(saboteur.counts) for saboteur in self.saboteurs}
        for server, caretaker in self.caretakers.items():
            counts[server.name] |= caretaker.counts()
        return counts

    def omissions(self) -> list[str]:
        """What should have happened, and has not."""
        load = self.load_counts()
        wanted = ("transactions", "scripts", "requests to the replica", "faults during another")
        return [label for label in wanted if not load[label]] + [
            f"{label} ({name})"
            for name, counts in self.counts_by_process().items()
            for label, count in counts.items()
            if not count
        ]

    def run(self, seconds: float) -> None:
        start = time.monotonic()
        for writer in self.writers:
            with self.fleet.primary.session(writer.database) as primary:
                writer.fill(primary)
        with self.fleet.primary.session() as primary, self.fleet.replica.session() as replica:
            eventually(lambda: replica_lag(primary, replica))
        # Each process in turn lives through a quarter of the run, in which a leak can show.
        spared_by_quarter = (None, self.fleet.node, self.fleet.replica, self.fleet.primary)
        self._await_background_work()
        length = max(SHORTEST_ROUND_SECONDS, min(LONGEST_ROUND_SECONDS, seconds / 16))
        self._play_round(length, None)
        while (share := (time.monotonic() - start) / seconds) < 1:
            self._play_round(length, spared_by_quarter[int(4 * share)])
        self.fleet.stop_and_check_files()

    def _await_background_work(self) -> None:
        """In a short run on a slow machine, faults could cut off every save or compaction."""
        deadline = time.monotonic() + PATIENCE_SECONDS
        with self._load() as crew:
            while time.monotonic() < deadline and not all(
                all(caretaker.counts().values()) for caretaker in self.caretakers.values()
            ):
                for server, caretaker in self.caretakers.items():
                    with server.session() as connection:
                        caretaker.start_unseen_chores(connection)
                crew.start(functools.partial(time.sleep, 2))
                crew.wait_for(1)

    def _play_round(self, seconds: float, spared: Process | None) -> None:
        with self._load() as crew:
            for saboteur in self.saboteurs:
                spare = saboteur.process is spared
                crew.start(functools.partial(saboteur.play_round, seconds, spare))
            crew.start(functools.partial(time.sleep, seconds))
            crew.wait_for(len(self.saboteurs) + 1)
        self.fleet.check_logs()
        audit(self.fleet, self.writers)
        self.audits += 1
        for server, caretaker in self.caretakers.items():
            with server.session() as connection:
                caretaker.look(connection)

    @contextlib.contextmanager
    def _load(self) -> Iterator[Crew]:
        crew, throttle = Crew(), Throttle(self.fleet.processes, CORES)

        def write(writer: Writer, primary: Connection) -> None:
            throttle.wait()
            writer.work(primary)

        try:
            for writer in self.writers:
                task = functools.partial(write, writer)
                crew.repeat_on(self.fleet.primary, task, pause=0, database=writer.database)
            crew.repeat_on(self.fleet.replica, self.reader.work, READER_PAUSE)
            for server, caretaker in self.caretakers.items():
                crew.repeat_on(server, caretaker.work, WATCH_PAUSE)
            crew.repeat(self._watch, WATCH_PAUSE)
            yield crew
        finally:
            crew.dismiss()
        crew.wait_for_all()

    def _watch(self) -> None:
        for process, all_series in self.series.items():
            process.require_alive()
            if server := process.serving:
                for series in all_series:
                    series.take(server)
