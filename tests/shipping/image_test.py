"""The image, given what compose files give Redis's."""

import os
import shlex
import signal
import socket
from typing import Any

from tests.shipping.container import REDIS_ID, Container, ContainerTest

CONFIGURATION = "/usr/local/etc/redis/redis.conf"


def ping_from_another_host() -> bytes:
    # Only 127.0.0.1 and ::1 count as the server's own machine.
    with socket.create_connection(("127.0.0.1", 6379), 30, ("127.0.0.2", 0)) as connection:
        connection.sendall(b"PING\r\n")
        return connection.recv(1000)


class ImageTest(ContainerTest):
    def launch_with(self, command: str, configuration: str = "", **options: Any) -> Container:
        file = self.folder / "redis.conf"
        file.write_text(configuration)
        volumes = [f"{self.volume('data', REDIS_ID)}:/data", f"{file}:{CONFIGURATION}:ro"]
        return self.launch(shlex.split(command), volumes, **options)

    def start(self, command: str, configuration: str = "", **options: Any) -> Container:
        container = self.launch_with(command, configuration, **options)
        container.wait_for("Ready to accept connections")
        return container

    def check_restart(self, command: str, user_id: int = REDIS_ID, **options: Any) -> None:
        """Writes, stops process 1 with SIGTERM, starts again and reads."""
        pairs = {f"key:{number}": os.urandom(8).hex() for number in range(1000)}
        for first in (True, False):
            container = self.start(command, **options)
            if first:
                container.client().write(pairs)
            self.assertTrue(container.client().holds(pairs))
            self.assertEqual(container.user_id(), user_id)
            self.assertEqual(ping_from_another_host(), b"+PONG\r\n")
            self.assertEqual(container.client()("ping"), "PONG")
            self.assertTrue(container.healthy())
            self.assertEqual(container.stop(), 0)
            self.assertIn("Spillway has stopped", container.output())

    def test_every_form_of_command_keeps_its_data(self) -> None:
        for command in ["", "redis-server --appendonly yes", "--save 60 1", CONFIGURATION,
                        f"/usr/local/bin/redis-server {CONFIGURATION}",
                        "sh -c 'docker-entrypoint.sh redis-server'"]:
            with self.subTest(command):
                self.check_restart(command)

    def test_a_shell_makes_way_for_the_server(self) -> None:
        for command in ["sh -c 'redis-server --appendonly yes'",
                        "/bin/sh -ec 'mkdir -p /data/a && redis-server --dir /data/a\n'",
                        r"""sh -c 'echo "hz 5\nport 6379" >/data/b
                                   redis-server /data/b'"""]:
            with self.subTest(command):
                self.check_restart(command, user_id=0)

    def test_the_entry_point_may_be_replaced(self) -> None:
        self.check_restart("--appendonly yes", user_id=0, entrypoint=["redis-server"])

    def test_a_volume_and_a_file_of_roots_are_taken_over(self) -> None:
        data = self.volume("data", 0)
        self.assertEqual(self.start("", entrypoint=["redis-server"]).stop(), 0)
        self.assertEqual((data / "data.spillway").stat().st_uid, 0)
        self.check_restart("redis-server")

    def test_a_read_only_file_in_the_volume_is_no_obstacle(self) -> None:
        (self.folder / "own.conf").write_text("hz 7\n")
        volumes = [f"{self.volume('data', 0)}:/data", f"{self.folder}/own.conf:/data/own.conf:ro"]
        container = self.launch(["redis-server", "own.conf"], volumes)
        container.wait_for("Ready to accept connections")
        self.assertEqual(container.client()("CONFIG", "GET", "hz"), "hz\n7")

    def test_any_user_can_run_it_with_no_privileges(self) -> None:
        self.volume("data", 1234)
        self.check_restart("redis-server", 1234, user="1234", capabilities=[], read_only=True)

    def test_a_user_is_told_of_a_volume_that_is_not_theirs(self) -> None:
        container = self.launch_with("redis-server", user="1234")
        container.wait_for("Permission denied")
        self.assertEqual(container.buildah.wait(), 1)

    def test_root_without_capabilities_stays_root(self) -> None:
        self.volume("data", 0)
        self.check_restart("redis-server", user_id=0, capabilities=[])

    def test_a_password_guards_the_server_and_leaves_it_healthy(self) -> None:
        container = self.start("--requirepass x")
        self.assertIn(b"-NOAUTH", ping_from_another_host())
        self.assertIn("NOAUTH", container.client()("ping"))  # with status 0, as from Redis
        self.assertEqual(container.client("-a", "x")("ping"), "PONG")
        self.assertTrue(container.healthy())

    def test_with_no_password_only_private_addresses_are_served(self) -> None:
        self.assertEqual(self.start("").client()("CONFIG", "GET", "protected-mode").split()[1],
                         "private")

    def test_a_file_can_turn_protected_mode_on_and_flags_win_over_it(self) -> None:
        container = self.start(f"redis-server {CONFIGURATION} --hz 9", "protected-mode yes\nhz 5\n")
        self.assertIn(b"-DENIED", ping_from_another_host())
        self.assertEqual(container.client()("CONFIG", "GET", "hz"), "hz\n9")

    def test_the_health_check_finds_the_server_wherever_it_listens(self) -> None:
        for command in ["--port 7000", "--bind 127.0.0.5", "--bind ::1",
                        "--port 0 --unixsocket /data/redis.sock --unixsocketperm 700"]:
            with self.subTest(command):
                container = self.start(command)
                self.assertTrue(container.healthy())
                self.assertEqual(container.stop(), 0)

    def test_a_frozen_or_absent_server_is_unhealthy(self) -> None:
        frozen = self.start("")
        os.kill(frozen.first_process(), signal.SIGSTOP)
        self.assertFalse(frozen.healthy())
        absent = self.launch_with("sh -c 'echo started; sleep 600'")
        absent.wait_for("started")
        self.assertFalse(absent.healthy())

    def test_a_snapshot_that_redis_left_is_imported(self) -> None:
        snapshot = self.volume("data", REDIS_ID) / "dump.rdb"
        contents = b"REDIS0010\x00\x03key\x05value\xff" + bytes(8)
        snapshot.write_bytes(contents)
        self.assertEqual(self.start("redis-server").client()("get", "key"), "value")
        self.assertEqual(snapshot.read_bytes(), contents)

    def test_the_tool_checks_the_volume(self) -> None:
        self.assertEqual(self.start("").stop(), 0)
        tool = self.launch_with("spillway-tool check data.spillway")
        self.assertEqual(tool.buildah.wait(), 0, tool.output())
