"""Containers under buildah, made to behave as under Docker in the ways that matter to a server.

They share the network of the tests, which `./dev image` makes a private one.
"""

import functools
import json
import os
import signal
import subprocess
import tempfile
import unittest
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from tests.shipping.support import Client, run, wait_until

REDIS_ID = 999
GRACE_SECONDS = 10  # after which `docker stop` kills
DOCKER_CAPABILITIES = ("chown", "dac_override", "fowner", "kill", "setgid", "setuid")

# Runs as process 1 of the new namespace. $1 is the mode of the root file system.
BOOT = 'mount -o "remount,bind,$1" / && shift && exec "$@"'


@functools.cache
def root_file_system(image: str) -> str:
    """A working container of buildah's. Making one can be slow, so all runs share it."""
    container = run("buildah", "from", "--pull-never", f"localhost/{image}")
    # Buildah may mount the image's own volume over the one that is given, and all runs share that.
    for path in image_settings(image).get("Volumes") or []:
        run("buildah", "config", f"--volume={path}-", container)
    return container


@functools.cache
def image_settings(image: str) -> Any:
    description = run("buildah", "inspect", "--type", "image", f"localhost/{image}")
    return json.loads(description)["Docker"]["config"]


def descendants(pid: int) -> list[int]:
    try:
        tasks = Path(f"/proc/{pid}/task").iterdir()
        children = [int(word) for task in tasks for word in (task / "children").read_text().split()]
    except OSError:  # it has just ended
        return []
    return children + [other for child in children for other in descendants(child)]


def status_of(pid: int, field: str) -> list[str]:
    try:
        lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    except OSError:
        return []
    return next(line.split()[1:] for line in lines if line.startswith(f"{field}:"))


class Container:
    def __init__(self, log: Path, command: Sequence[str], volumes: Sequence[str], *,
                 image: str = "spillway", entrypoint: Sequence[str] | None = None, user: str = "0",
                 capabilities: Sequence[str] = DOCKER_CAPABILITIES, read_only: bool = False):
        self.log = log
        self.settings = image_settings(image)
        bounds = ",".join(["-all", *(f"+{name}" for name in capabilities)])
        self.confine = ["setpriv", f"--bounding-set={bounds}", "--inh-caps=-all",
                        f"--reuid={user}", f"--regid={user}", "--clear-groups"]
        if entrypoint is None:
            entrypoint = self.settings["Entrypoint"]
            command = command or self.settings["Cmd"]
        # Buildah's own list of hosts may otherwise be mounted over the one that is given.
        own_hosts = any(":/etc/hosts" in volume for volume in volumes)
        # Chroot isolation has no process namespace, so the container makes its own.
        words = ["buildah", "run", "--cap-add=CAP_SYS_ADMIN", f"--no-hosts={own_hosts}",
                 *(f"--volume={v}" for v in volumes), root_file_system(image), "--",
                 "unshare", "--pid", "--fork", "--kill-child", "--mount-proc",
                 "sh", "-c", BOOT, "sh", "ro" if read_only else "rw",
                 *self.confine, *entrypoint, *command]
        with log.open("wb") as output:
            self.buildah = subprocess.Popen(
                words, stdin=subprocess.DEVNULL, stdout=output, stderr=subprocess.STDOUT)

    def output(self) -> str:
        return self.log.read_text(errors="replace")

    def wait_for(self, text: str) -> None:
        wait_until(lambda: text in self.output() or self.buildah.poll() is not None, self.output)
        assert text in self.output(), self.output()

    def first_process(self) -> int:
        return next(
            pid for pid in descendants(self.buildah.pid) if status_of(pid, "NSpid")[1:] == ["1"])

    def user_id(self) -> int:
        return int(status_of(self.first_process(), "Uid")[0])

    def exec_words(self, *command: str) -> list[str]:
        """As `docker exec` and health checks run."""
        return ["nsenter", f"--target={self.first_process()}", "--pid", "--mount", "--root", "--wd",
                "env", "-i", *self.settings["Env"], *self.confine, *command]

    def client(self, *options: str) -> Client:
        return Client(*self.exec_words("redis-cli", *options))

    def healthy(self) -> bool:
        check = self.exec_words(*self.settings["Healthcheck"]["Test"][1:])
        return subprocess.run(check, stdout=subprocess.DEVNULL).returncode == 0

    def stop(self) -> int:
        os.kill(self.first_process(), signal.SIGTERM)
        return self.buildah.wait(GRACE_SECONDS)

    def remove(self) -> None:
        if self.buildah.poll() is None:
            os.kill(self.first_process(), signal.SIGKILL)
        self.buildah.wait()


class ContainerTest(unittest.TestCase):
    def setUp(self) -> None:
        links = json.loads(run("ip", "-json", "link", "show", "up"))
        if [link["ifname"] for link in links] != ["lo"]:
            self.fail("these servers listen on every address; run them through ./dev image")
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory(prefix="spillway-")))
        self.launched = 0

    def volume(self, name: str, owner: int) -> Path:
        path = self.folder / name
        if not path.exists():
            path.mkdir(0o755)
            os.chown(path, owner, owner)
        return path

    def launch(self, command: Sequence[str], volumes: Sequence[str], **options: Any) -> Container:
        self.launched += 1
        container = Container(self.folder / f"{self.launched}.log", command, volumes, **options)
        self.addCleanup(container.remove)
        return container
