"""A server on a free loopback port, in a folder of its own, for as long as a `with` block lasts."""

import contextlib
import os
import shlex
import socket
import subprocess
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from scripts.process_group import kill_group

HOST = "127.0.0.1"
START_SECONDS = 30


class ServerError(Exception):
    """A server did not start, or did not behave."""


@dataclass(frozen=True)
class Server:
    port: int
    process: subprocess.Popen[bytes]
    log: Path

    def cpu_seconds(self) -> float:
        """User and system time of all threads. /proc would round it to hundredths."""
        clock = ~self.process.pid << 3 | 2  # as from clock_getcpuclockid, which Python lacks
        return time.clock_gettime(clock)

    def cpu_seconds_when_idle(self) -> float:
        """Waits for background work to end, and includes that of child processes."""
        process = Path(f"/proc/{self.process.pid}")
        last = -1.0
        while (now := self.cpu_seconds()) - last > 0.02 or any(
            path.read_text() for path in process.glob("task/*/children")
        ):
            last = now
            time.sleep(3)
        ticks = (process / "stat").read_text().rpartition(")")[2].split()[13:15]
        return now + sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK")

    def anonymous_bytes(self) -> int:
        """Resident memory that no file backs."""
        pages = Path(f"/proc/{self.process.pid}/statm").read_text().split()
        return (int(pages[1]) - int(pages[2])) * os.sysconf("SC_PAGE_SIZE")

    def resident_bytes(self) -> int:
        pages = int(Path(f"/proc/{self.process.pid}/statm").read_text().split()[1])
        return pages * os.sysconf("SC_PAGE_SIZE")

    def log_tail(self) -> str:
        return "\n".join(self.log.read_text(errors="replace").splitlines()[-40:])


def free_port() -> int:
    with socket.create_server((HOST, 0)) as probe:
        return int(probe.getsockname()[1])


@contextlib.contextmanager
def reserved_port() -> Iterator[int]:
    """A port that a server can listen on, and that nobody else gets while the server is down."""
    with socket.socket() as holder:
        holder.bind((HOST, 0))
        holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        yield int(holder.getsockname()[1])


def memory_only_command(program: str) -> str:
    """How to start a server that takes Redis's options."""
    return f"{shlex.quote(program)} --bind {HOST} --port {{port}} --dir {{dir}} --save ''"


def wait_until_listening(server: Server) -> None:
    deadline = time.monotonic() + START_SECONDS
    while server.process.poll() is None and time.monotonic() < deadline:
        with contextlib.suppress(OSError), socket.create_connection((HOST, server.port)):
            return
        time.sleep(0.02)
    raise ServerError(f"{server.process.args!r} did not start\n{server.log_tail()}")


@contextlib.contextmanager
def launched_server(command: str, folder: str, port: int | None = None) -> Iterator[Server]:
    """Starts `command` with {port} and {dir} filled in, and does not wait for it."""
    port = port or free_port()
    words = [
        word.replace("{port}", str(port)).replace("{dir}", folder) for word in shlex.split(command)
    ]
    log = Path(folder) / "output.log"
    with log.open("wb") as output:
        try:
            process = subprocess.Popen(
                words, stdout=output, stderr=subprocess.STDOUT, process_group=0
            )
        except OSError as error:
            raise ServerError(f"cannot start {words[0]}: {error.strerror}") from error
    try:
        yield Server(port, process, log)
    finally:
        kill_group(process)  # with any child that is writing a snapshot


@contextlib.contextmanager
def running_server(command: str) -> Iterator[Server]:
    with tempfile.TemporaryDirectory(prefix="spillway-") as folder:
        with launched_server(command, folder) as server:
            wait_until_listening(server)
            yield server
