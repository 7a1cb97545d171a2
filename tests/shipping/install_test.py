"""`cmake --install` and the .deb, from the build in $SPILLWAY_BUILD, put away from the checkout."""

import contextlib
import os
import re
import shutil
import socket
import subprocess
import tempfile
import unittest
from collections.abc import Iterator
from pathlib import Path
from unittest import mock

from scripts.server_process import HOST, launched_server, running_server, wait_until_listening
from tests.shipping.support import BULK, PATIENCE_SECONDS, ROOT, Client, run, wait_until

PROGRAMS = ["spillway-memory", "spillway-server", "spillway-tool"]


class InstallationTest(unittest.TestCase):
    root: Path

    @classmethod
    def setUpClass(cls) -> None:
        cls.root = Path(cls.enterClassContext(tempfile.TemporaryDirectory(prefix="spillway-")))

    def setUp(self) -> None:
        self.data = self.enterContext(tempfile.TemporaryDirectory(prefix="spillway-"))

    @contextlib.contextmanager
    def serving(self, command: str) -> Iterator[Client]:
        """Runs a server on this test's data, which must then stop cleanly on SIGTERM."""
        place = f"--bind {HOST} --port {{port}} --dir {{dir}}"
        with launched_server(f"{command} {place}", self.data) as server:
            wait_until_listening(server)
            yield Client("redis-cli", "-h", HOST, "-p", str(server.port))
            server.process.terminate()
            self.assertEqual(server.process.wait(PATIENCE_SECONDS), 0, server.log_tail())

    def check_programs_work_together(self, programs: Path, configuration: Path) -> None:
        self.assertEqual(sorted(path.name for path in programs.iterdir()), PROGRAMS)
        server = f"{programs}/spillway-server {configuration} --maxmemory 8mb"
        with running_server(f"{programs}/spillway-memory --port {{port}} --maxmemory 64mb") as node:
            remote = f"--spill-to remote --remote-memory {HOST}:{node.port}"
            with self.serving(f"{server} {remote}") as client:
                wait_until(lambda: client.info("remote_nodes_up") == "1", node.log_tail)
                client.write(BULK)
                self.assertTrue(client.holds(BULK))
                self.assertGreater(int(client.info("remote_fetches")), 0)
        run(programs / "spillway-tool", "check", f"{self.data}/data.spillway")
        with self.serving(server) as client:
            self.assertTrue(client.holds(BULK))


class CMakeInstallTest(InstallationTest):
    @classmethod
    def setUpClass(cls) -> None:
        super().setUpClass()
        run("cmake", "--install", os.environ["SPILLWAY_BUILD"], "--prefix", cls.root)

    def test_the_programs_work_together(self) -> None:
        self.check_programs_work_together(
            self.root / "bin", self.root / "share/spillway/spillway.conf")

    def test_the_manual_agrees_with_help(self) -> None:
        for program in PROGRAMS:
            with self.subTest(program):
                page = (self.root / f"share/man/man1/{program}.1").read_text().replace("\\-", "-")
                usage = run(self.root / "bin" / program, "--help")
                for flag in re.findall(r"(?m)^\.TP\n\.B\w? (--[\w-]+)", page):
                    self.assertIn(f"{flag} ", usage)
                if program != "spillway-server":  # whose page leaves most options to --help
                    for word in re.findall(r"(?m)^[a-z]+$|(?<=^  )--[a-z-]+|(?<=^    )--[a-z-]+",
                                           usage):
                        self.assertRegex(page, rf"\.TP\n\.B\w? {word}\s")

    def test_the_environment_sets_protected_mode_unless_a_file_or_a_flag_does(self) -> None:
        server = self.root / "bin/spillway-server"
        (self.root / "protected.conf").write_text("protected-mode yes\n")
        self.enterContext(mock.patch.dict(os.environ, SPILLWAY_PROTECTED_MODE="no"))
        for arguments, mode in [("", "no"), (f"{self.root}/protected.conf", "yes"),
                                ("--protected-mode yes", "yes")]:
            with self.subTest(arguments), self.serving(f"{server} {arguments}") as client:
                self.assertEqual(client("CONFIG", "GET", "protected-mode").split()[1], mode)

        (self.root / "empty.conf").write_text("")
        with self.serving(f"{server} {self.root}/empty.conf") as client:
            client("CONFIG", "SET", "protected-mode", "yes")
            client("CONFIG", "REWRITE")
        self.assertIn("protected-mode yes", (self.root / "empty.conf").read_text())

        os.environ["SPILLWAY_PROTECTED_MODE"] = "maybe"
        refused = subprocess.run([server, "--port", "0"], capture_output=True, cwd=self.data)
        self.assertEqual(refused.returncode, 1)
        self.assertIn(b"In SPILLWAY_PROTECTED_MODE: protected-mode", refused.stderr)


@unittest.skipUnless(shutil.which("dpkg-shlibdeps"), "needs Debian's packaging tools")
class PackageTest(InstallationTest):
    package: str
    unit: Path

    @classmethod
    def setUpClass(cls) -> None:
        super().setUpClass()
        cls.package = run(ROOT / "packaging/make_deb.sh", os.environ["SPILLWAY_BUILD"], cls.root)
        run("dpkg-deb", "--extract", cls.package, cls.root)
        cls.unit = cls.root / "lib/systemd/system/spillway.service"

    def test_the_programs_work_together(self) -> None:
        self.check_programs_work_together(
            self.root / "usr/bin", self.root / "etc/spillway/spillway.conf")

    def test_it_depends_on_the_linked_libraries_and_recommends_libfabric(self) -> None:
        depends = run("dpkg-deb", "--field", self.package, "Depends")
        self.assertRegex(depends, r"libabsl.*libc6.*libmimalloc.*libssl")
        self.assertNotIn("libfabric", depends)
        self.assertIn("libfabric1", run("dpkg-deb", "--field", self.package, "Recommends"))

    def test_its_configuration_is_a_conffile_that_names_the_data_directory(self) -> None:
        rotation, path = run("dpkg-deb", "--info", self.package, "conffiles").split()
        self.assertEqual(rotation, "/etc/logrotate.d/spillway")
        self.assertEqual(path, "/etc/spillway/spillway.conf")
        self.assertIn("\ndir /var/lib/spillway\n", Path(f"{self.root}{path}").read_text())

    def test_the_command_of_its_unit_tells_systemd_when_it_is_ready(self) -> None:
        command = re.findall(r"(?m)^ExecStart=(.*)", self.unit.read_text())[0]
        systemd = self.enterContext(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
        systemd.bind(f"{self.data}/notify")
        systemd.settimeout(PATIENCE_SECONDS)
        self.enterContext(mock.patch.dict(os.environ, NOTIFY_SOCKET=f"{self.data}/notify"))
        with self.serving(re.sub(r"(?<!\S)/", f"{self.root}/", command)):
            self.assertIn(b"READY=1", systemd.recv(1000))

    @unittest.skipUnless(shutil.which("systemd-analyze"), "needs systemd")
    def test_systemd_finds_no_fault_in_its_unit(self) -> None:
        unit = Path(self.data) / self.unit.name
        unit.write_text(self.unit.read_text().replace("=/usr/", f"={self.root}/usr/"))
        # A mistyped setting is only a warning, unless the status is made to count it.
        run("systemd-analyze", "verify", "--man=no", "--recursive-errors=no", unit)
