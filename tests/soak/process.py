"""A program that is started again and again on the same port and folder."""

import contextlib
import signal
import subprocess
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime
from pathlib import Path

from scripts.server_process import Server
from tests.soak.connection import PATIENCE_SECONDS, Connection
from tests.soak.violation import Violation, eventually

# The kernel then ends the program with the thread that started it, however the soak ends.
DIE_WITH_PARENT = ("setpriv", "--pdeathsig", "KILL")


class Process:
    def __init__(self, folder: Path, port: int, command: Callable[[], list[str]]) -> None:
        folder.mkdir()
        self.name, self.folder, self.port = folder.name, folder, port
        self.log = folder.with_suffix(".log")
        # Set from when it is ready until just before it is told to end, and while it is frozen.
        self.serving: Server | None = None
        self._command = command
        self._latest: Server | None = None
        self._parent_thread = ThreadPoolExecutor(1)

    def launch(self) -> Server:
        self._parent_thread.submit(self._spawn).result()
        return self._server()

    def start(self) -> None:
        old_bytes = self.log.stat().st_size if self.log.exists() else 0
        server = self.launch()

        def unready() -> str | None:
            self._require_running(server)
            with self.log.open("rb") as log:
                log.seek(old_bytes)
                return None if b"Ready to" in log.read() else f"the {self.name} has not started"

        eventually(unready)
        self.serving = server

    def send(self, number: signal.Signals) -> None:
        self._require_running(self._server())
        self._note(number.name)
        self._server().process.send_signal(number)

    def end(self, number: signal.Signals) -> None:
        self.serving = None
        self.send(number)
        try:
            status = self._server().process.wait(PATIENCE_SECONDS)
        except subprocess.TimeoutExpired:
            raise Violation(f"the {self.name} did not end after {number.name}") from None
        if status != (-number if number == signal.SIGKILL else 0):
            raise Violation(f"the {self.name} ended with status {status} after {number.name}")

    def require_alive(self) -> None:
        server = self.serving
        if server and server.process.poll() is not None and self.serving is server:
            self._require_running(server)

    def close(self) -> None:
        """Ends it for good: a thread that tries to start it again gets an error."""
        self.serving = None
        self._parent_thread.shutdown()
        if self._latest:
            self._latest.process.kill()
            self._latest.process.wait()

    @contextlib.contextmanager
    def session(self, database: int = 0) -> Iterator[Connection]:
        """Raises ConnectionError only if the process is down on purpose."""
        server = self.serving
        if server is None:
            raise ConnectionError(f"the {self.name} is down")
        try:
            with contextlib.closing(Connection(self.port)) as connection:
                connection.call("HELLO", 3)
                connection.call("SELECT", database)
                yield connection
        except TimeoutError:
            raise Violation(f"the {self.name} was silent for {PATIENCE_SECONDS} s") from None
        except ConnectionError as error:
            if self.serving is not server:
                raise
            with contextlib.suppress(subprocess.TimeoutExpired):
                server.process.wait(1)  # a crash closes the sockets first
            self.require_alive()
            raise Violation(f"the {self.name} dropped a client: {error}") from error

    def _require_running(self, server: Server) -> None:
        if (status := server.process.poll()) is not None:
            raise Violation(f"the {self.name} ended by itself, with status {status}")

    def _server(self) -> Server:
        assert self._latest, "it has not been launched"
        return self._latest

    def _spawn(self) -> None:
        command = self._command()
        self._note(" ".join(command))
        with self.log.open("ab") as output:
            # A group of its own keeps the terminal's Ctrl-C from it.
            process = subprocess.Popen(
                [*DIE_WITH_PARENT, *command], stdout=output, stderr=output, process_group=0
            )
        self._latest = Server(self.port, process, self.log)

    def _note(self, text: str) -> None:
        with self.log.open("a") as log:
            print(f"soak {datetime.now().isoformat(' ', 'milliseconds')} {text}", file=log)
