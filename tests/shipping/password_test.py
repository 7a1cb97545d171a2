"""The script that gives the compose file's server and memory nodes one password."""

import os
import subprocess
import tempfile
import unittest
from pathlib import Path

from tests.shipping.support import ROOT


def passwords(file: Path, chosen: str = "", containers: int = 1) -> set[str]:
    """What that many containers get when they start together."""
    environment = {**os.environ, "SPILLWAY_REMOTE_PASSWORD": chosen}
    started = [subprocess.Popen([ROOT / "docker/spillway-password.sh", file], env=environment,
                                stdout=subprocess.PIPE, text=True) for _ in range(containers)]
    return {each.communicate()[0].removesuffix("\n") for each in started}


class PasswordTest(unittest.TestCase):
    def setUp(self) -> None:
        self.file = Path(self.enterContext(tempfile.TemporaryDirectory())) / "password"

    def test_one_random_password_is_made_and_kept(self) -> None:
        [password] = passwords(self.file, containers=8)
        self.assertEqual(len(password), 32)
        self.assertEqual(passwords(self.file), {password})
        self.assertEqual(self.file.stat().st_mode & 0o777, 0o600)
        self.assertNotEqual(passwords(self.file.with_name("another")), {password})

    def test_a_chosen_password_wins_and_stays_as_it_is(self) -> None:
        passwords(self.file)
        self.assertEqual(passwords(self.file, "-n $a 'b' \\c"), {"-n $a 'b' \\c"})
