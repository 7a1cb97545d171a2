"""Starts the servers on one core and loads them from another."""

import contextlib
import json
import os
import shlex
import socket
import statistics
import subprocess
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Literal

from bench.figure import BASE, SUBJECT, VALKEY, Results
from scripts.server_process import HOST, Server, ServerError, running_server


@dataclass(frozen=True)
class Load:
    """The settings of spillway-load, which explains them when run with none."""

    send: tuple[str, ...]
    items: int
    order: Literal["uniform", "skewed", "zipf", "sequential", "scattered"] = "uniform"
    requests: int | None = None
    milliseconds: int | None = None
    on_miss: str | None = None
    connections: int = 50
    depth: int = 32
    group_size: int = 1
    value_bytes: int = 64
    first_item: int = 0
    sizes: tuple[str, ...] = ()

    def arguments(self) -> Iterator[str]:
        for field in fields(self):
            setting = getattr(self, field.name)
            for value in setting if isinstance(setting, tuple) else [setting]:
                if value is not None:
                    yield f"{field.name.replace('_', '-')}={value}"


@dataclass(frozen=True)
class Counts:
    requests: int
    misses: int


def ask(server: Server, command: str) -> str:
    """Sends a command whose reply is a status or an integer."""
    with socket.create_connection((HOST, server.port), timeout=60) as connection:
        connection.sendall(f"{command}\r\n".encode())
        reply = connection.makefile().readline().strip()
    if not reply.startswith(("+", ":")):
        raise ServerError(f"{command} got {reply!r}")
    return reply[1:]


def info(server: Server) -> dict[str, str]:
    with socket.create_connection((HOST, server.port), timeout=60) as connection:
        connection.sendall(b"INFO\r\n")
        reply = connection.makefile("rb")
        text = reply.read(int(reply.readline()[1:])).decode()
    return dict(line.split(":", 1) for line in text.splitlines() if ":" in line)


def output_of(command: list[str], failure: str, timeout: float | None = None) -> str:
    """Runs a program. If it fails, the error starts with `failure`."""
    result = subprocess.run(command, capture_output=True, text=True, timeout=timeout)
    if result.returncode != 0:
        raise ServerError(f"{failure}: {result.stderr}")
    return result.stdout


def medians(rounds: Iterable[Sequence[float]]) -> list[float]:
    """Every round has the same measurements. Gives the median of each."""
    return [statistics.median(values) for values in zip(*rounds)]


def by_figure(measurements: dict[str, list[float]]) -> list[Results]:
    """Turns each server's list of measurements into the results of each measurement."""
    return [dict(zip(measurements, values)) for values in zip(*measurements.values())]


@dataclass(frozen=True)
class Rig:
    commands: dict[str, str]  # by server
    load_program: Path
    rounds: int
    round_milliseconds: int
    scale: float

    def scaled(self, count: int) -> int:
        return max(1, round(count * self.scale))

    def start(self, name: str) -> contextlib.AbstractContextManager[Server]:
        return running_server(self.pinned(self.commands[name]))

    def pinned(self, command: str) -> str:
        """The command, run on the servers' core."""
        return f"taskset -c {min(os.sched_getaffinity(0))} {command}"

    def beside_load(self, command: str) -> str:
        """The command, run on the load's core."""
        return f"taskset -c {max(os.sched_getaffinity(0))} {command}"

    def without_peers(self) -> "Rig":
        """Leaves out the servers that the command line added."""
        commands = {name: self.commands[name] for name in (BASE, VALKEY, SUBJECT)}
        return replace(self, commands=commands)

    def with_flags(self, flags: str) -> "Rig":
        """Leaves out the added servers, which may not take Redis's options."""
        commands = self.without_peers().commands
        return replace(self, commands={name: f"{commands[name]} {flags}" for name in commands})

    @contextlib.contextmanager
    def start_all(self, *setup: Load) -> Iterator[dict[str, Server]]:
        with contextlib.ExitStack() as stack:
            servers = {name: stack.enter_context(self.start(name)) for name in self.commands}
            for server in servers.values():
                for load in setup:
                    self.run(server, load)
            yield servers

    def each_alone(self, measure: Callable[[Server], list[float]]) -> list[Results]:
        """Takes the same measurements of each server, freshly started."""
        measurements = {}
        for name in self.commands:
            with self.start(name) as server:
                measurements[name] = measure(server)
        return by_figure(measurements)

    def one_figure(self, measure: Callable[[Server], float]) -> Results:
        """The same, for a single measurement."""
        return self.each_alone(lambda server: [measure(server)])[0]

    def load_command(self, server: Server, load: Load, seed: int = 0) -> list[str]:
        command = shlex.split(self.beside_load(shlex.quote(str(self.load_program))))
        return [*command, f"port={server.port}", f"seed={seed}", *load.arguments()]

    @contextlib.contextmanager
    def under(self, server: Server, load: Load) -> Iterator[None]:
        """Keeps the load up for as long as the block lasts."""
        command = self.load_command(server, replace(load, milliseconds=3_600_000))
        with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
            try:
                yield
                if process.poll() is not None:
                    raise ServerError(f"{server.process.args!r} failed under {load.send}")
            finally:
                process.kill()

    def run(self, server: Server, load: Load, seed: int = 0) -> Counts:
        command = self.load_command(server, load, seed)
        output = output_of(command, f"{server.process.args!r} under {load.send}")
        return Counts(**json.loads(output))

    def resident_growth(self, server: Server, load: Load) -> int:
        before = server.resident_bytes()
        self.run(server, load)
        time.sleep(1)  # for the server to finish resizing and drop its connections' buffers
        return server.resident_bytes() - before

    def race(
        self,
        servers: dict[str, Server],
        load: Load,
        before_round: Callable[[Server], object] | None = None,
    ) -> Results:
        entrants = {name: (server, load) for name, server in servers.items()}
        return self.race_each(entrants, before_round)

    def race_each(
        self,
        entrants: dict[str, tuple[Server, Load]],
        before_round: Callable[[Server], object] | None = None,
    ) -> Results:
        """Median requests per CPU-second. Rounds alternate, so noise falls on all servers alike."""
        rates: dict[str, list[float]] = {name: [] for name in entrants}
        for seed in range(1, self.rounds + 1):
            for name, (server, load) in entrants.items():
                if before_round:
                    before_round(server)
                before = server.cpu_seconds()
                requests = self.run(server, load, seed).requests
                rates[name].append(requests / (server.cpu_seconds() - before))
        return {name: statistics.median(values) for name, values in rates.items()}
