"""Runs one test program against a server of its own."""

import contextlib
import os
import shlex
import signal
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

from redis import Redis, RedisError

from libraries.cases import FOLDER, Case
from scripts.process_group import running_group
from scripts.server_process import (
    HOST,
    Server,
    ServerError,
    launched_server,
    memory_only_command,
    reserved_port,
    wait_until_listening,
)

# With a password and a database, a client has something to restore when it reconnects.
PASSWORD = "secret"
DATABASE = 2
PROGRAM_SECONDS = 240
INHERITED = ("PATH", "NODE_PATH", "PHPRC", "PHP_INI_SCAN_DIR", "NUTCRACKER")


class Failure(Exception):
    """The program failed, or did not do what its case says."""


@dataclass(frozen=True)
class Subject:
    name: str
    program: str
    is_spillway: bool

    def command(self, case: Case) -> str:
        flags = [f"--requirepass {PASSWORD}"]
        if case.killed:
            flags.append("--appendonly yes")
        if self.is_spillway:
            flags.append("--threads 2")
            if case.spills:
                flags.append("--maxmemory 8mb --spill-to file")
        else:
            flags.append("--appendfsync no")  # during a slow sync, Redis replies before it writes
        return " ".join([memory_only_command(self.program), *flags])

    def command_with_file(self) -> str:
        return f"{shlex.quote(self.program)} {{file}}{' --threads 2' if self.is_spillway else ''}"


def url(server: Server) -> str:
    return f"redis://default:{PASSWORD}@{HOST}:{server.port}/{DATABASE}"


def environment(case: Case, subject: Subject, server: Server, folder: str) -> dict[str, str]:
    """Little is inherited, since a variable such as CELERY_BROKER_URL would name another server."""
    return {
        **{name: os.environ[name] for name in INHERITED if name in os.environ},
        **({"KILL_HALFWAY": str(server.process.pid)} if case.killed else {}),
        "HOME": folder,
        "LANG": "C.UTF-8",
        "PYTHONPATH": f"{FOLDER.parent}:{FOLDER.parents[1]}",
        "REDIS_URL": url(server),
        "SERVER_COMMAND": subject.command_with_file(),
    }


def running_program(
    case: Case, subject: Subject, server: Server, folder: str, log: Path
) -> contextlib.AbstractContextManager[subprocess.Popen[bytes]]:
    return running_group(case.program, folder, environment(case, subject, server, folder), log)


def wait_for_either(program: subprocess.Popen[bytes], server: Server) -> None:
    deadline = time.monotonic() + PROGRAM_SECONDS
    while program.poll() is None and server.process.poll() is None:
        if time.monotonic() > deadline:
            raise Failure(f"the program did not end within {PROGRAM_SECONDS} s")
        time.sleep(0.05)


def check_traffic(case: Case, subject: Subject, server: Server) -> None:
    with Redis.from_url(url(server), socket_timeout=30) as client:
        info = client.info("all")
    if missing := [name for name in case.commands.split() if f"cmdstat_{name}" not in info]:
        raise Failure(f"the server never ran {', '.join(missing)}")
    if case.spills and subject.is_spillway:
        counts = {name: info[name] for name in ("cold_keys", "spills", "fetches")}
        if not all(counts.values()):
            raise Failure(f"values did not spill and come back: {counts}")


def run_trial(case: Case, subject: Subject, log: Path) -> str | None:
    """Returns what went wrong, if anything did. The program's output goes to `log`."""
    log.write_text("")
    with contextlib.ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="spillway-"))
        port = stack.enter_context(reserved_port())

        def start_server() -> Server:
            server = stack.enter_context(launched_server(subject.command(case), folder, port))
            wait_until_listening(server)
            return server

        try:
            server = start_server()
            program = stack.enter_context(running_program(case, subject, server, folder, log))
            wait_for_either(program, server)
            was_killed = case.killed and server.process.returncode == -signal.SIGKILL
            if was_killed:
                server = start_server()
                wait_for_either(program, server)
            if (status := server.process.poll()) is not None:
                raise Failure(f"the server ended with status {status}\n{server.log_tail()}")
            if program.returncode != 0:
                raise Failure(f"the program ended with status {program.returncode}")
            if case.killed and not was_killed:
                raise Failure("the server was not killed")
            check_traffic(case, subject, server)
        except (Failure, ServerError, RedisError) as error:
            return str(error)
    return None
