"""The three processes and their settings."""

import contextlib
import random
import shutil
import signal
import subprocess
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from scripts.server_process import HOST, reserved_port
from tests.soak.process import Process
from tests.soak.violation import Violation

DATA_FILE = "data.spillway"
# Short, so that a freeze of a few seconds makes the other processes give the frozen one up.
TIMEOUT_SECONDS = 2
SERVER_FLAGS = f"""
    --bind {HOST} --threads 4 --maxmemory 12mb --spill-to remote --auto-aof-rewrite-min-size 16mb
    --remote-timeout {TIMEOUT_SECONDS * 1000} --repl-timeout {TIMEOUT_SECONDS}
    --shutdown-timeout {TIMEOUT_SECONDS} --repl-ping-replica-period 1 --repl-backlog-size 4mb
""".split()
# A replica mends this by a full sync, which would hide the fault from every other check.
DIVERGENCE = "one of its commands failed"


@dataclass(frozen=True)
class Fleet:
    node: Process
    primary: Process
    replica: Process
    tool: Path

    @property
    def servers(self) -> tuple[Process, ...]:
        return self.primary, self.replica

    @property
    def processes(self) -> tuple[Process, ...]:
        return self.primary, self.replica, self.node

    def check_logs(self) -> None:
        for line in self.replica.log.read_text(errors="replace").splitlines():
            if DIVERGENCE in line:
                raise Violation(f"the replica could not apply the stream: {line}")

    def stop_and_check_files(self) -> None:
        for process in self.processes:
            process.end(signal.SIGTERM)
        for server in self.servers:
            command = [self.tool, Path("check"), server.folder / DATA_FILE]
            done = subprocess.run(command, capture_output=True, text=True, errors="replace")
            if done.returncode != 0:
                raise Violation(f"the {server.name}'s file is unsound: {done.stdout}{done.stderr}")


@contextlib.contextmanager
def running_fleet(programs: Path, folder: Path, seed: int) -> Iterator[Fleet]:
    """Runs copies of the programs, so that a build meanwhile changes nothing."""
    server, node, tool = (
        shutil.copy(programs / f"spillway-{name}", folder) for name in ("server", "memory", "tool")
    )
    with contextlib.ExitStack() as stack:
        names = ("node", "primary", "replica")
        ports = {name: stack.enter_context(reserved_port()) for name in names}

        def started(name: str, *command: str, syncs: bool = True) -> Process:
            chance = random.Random(f"{seed} {name} options")

            def next_command() -> list[str]:
                policy = ["--appendfsync", chance.choice(("everysec", "always", "no"))]
                return [*command, "--port", str(ports[name]), *(policy if syncs else [])]

            process = Process(folder / name, ports[name], next_command)
            stack.callback(process.close)
            process.start()
            return process

        flags = (*SERVER_FLAGS, "--remote-memory", f"{HOST}:{ports['node']}")
        follow = ("--replicaof", HOST, str(ports["primary"]))
        yield Fleet(
            started("node", node, "--bind", HOST, "--maxmemory", "256mb", syncs=False),
            started("primary", server, *flags, "--dir", str(folder / "primary")),
            started("replica", server, *flags, "--dir", str(folder / "replica"), *follow),
            Path(tool),
        )
