"""For tests that need several servers of the kind under test, or programs around them."""

import os
import tempfile
import unittest
from pathlib import Path

from redis import Redis

from libraries.python.support import PATIENCE_SECONDS
from scripts.server_process import (
    HOST,
    Server,
    launched_server,
    reserved_port,
    wait_until_listening,
)


class Node:
    """A program with a port, a folder and a configuration file, which all outlast a restart."""

    def __init__(self, test: unittest.TestCase, command: str, configuration: str) -> None:
        self.test = test
        self.port = test.enterContext(reserved_port())
        self.folder = test.enterContext(tempfile.TemporaryDirectory(prefix="spillway-"))
        self.file = Path(self.folder) / "node.conf"
        self.file.write_text(configuration.format(host=HOST, port=self.port, dir=self.folder))
        self.command = command.replace("{file}", str(self.file))
        self.client = Redis(HOST, self.port, socket_timeout=PATIENCE_SECONDS, decode_responses=True)
        test.addCleanup(self.client.connection_pool.disconnect)
        self.server = self.launch()
        test.addCleanup(self.show_log)

    def launch(self) -> Server:
        # It has a process group of its own, so it would survive a test that is killed.
        command = f"setpriv --pdeathsig KILL {self.command}"
        server = self.test.enterContext(launched_server(command, self.folder, self.port))
        wait_until_listening(server)
        return server

    def show_log(self) -> None:
        print(f"--- port {self.port}\n{self.server.log_tail()}", flush=True)

    def kill(self) -> None:
        self.server.process.kill()
        self.server.process.wait()
        self.client.connection_pool.disconnect()

    def restart(self) -> None:
        self.kill()
        self.show_log()
        self.server = self.launch()


def start_server(test: unittest.TestCase, *lines: str) -> Node:
    configuration = "\n".join(["bind {host}", "port {port}", "dir {dir}", 'save ""', *lines, ""])
    return Node(test, os.environ["SERVER_COMMAND"], configuration)
