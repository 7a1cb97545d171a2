import subprocess
import sys
import tempfile
import unittest
from pathlib import Path
from xml.etree import ElementTree

from bench.__main__ import FIGURES
from bench.chart import HEADLINES, LONGEST_BAR, chart
from bench.figure import Results

BY_NAME = {figure.name: figure for figure in FIGURES}


def bars(taken: dict[str, Results]) -> list[tuple[str | None, str | None, float]]:
    """Each bar's server, its label, and its length as a share of the longest possible."""
    image = ElementTree.fromstring(chart({BY_NAME[name]: taken[name] for name in taken}))
    return [
        (server.text, label.text, float(shape.attrib["width"]) / LONGEST_BAR)
        for server, shape, label in image.findall("{*}g")
    ]


class ChartTest(unittest.TestCase):
    def test_every_headline_is_a_figure(self) -> None:
        self.assertLessEqual(set(HEADLINES), set(BY_NAME))

    def test_speeds_are_multiples_of_redis_on_one_scale_and_bytes_have_their_own(self) -> None:
        taken: dict[str, Results] = {
            "get-p1": {"redis": 100, "spillway": 200},
            "set-p1": {"redis": 1, "spillway": 50},  # not a headline
            "get-p32": {"redis": 500, "spillway": 2000},
            "bytes-per-key": {"redis": 200, "spillway": 100},
        }
        expected = [
            ("redis", "1.00x", 0.25),
            ("spillway", "2.00x", 0.5),
            ("redis", "1.00x", 0.25),
            ("spillway", "4.00x", 1),
            ("redis", "200", 1),
            ("spillway", "100", 0.5),
        ]
        self.assertEqual(bars(taken), expected)

    def test_a_peer_gets_a_bar_under_any_name(self) -> None:
        drawn = bars({"set-p32": {"redis": 1, "spillway": 4, "<a&b>": 2}})
        self.assertEqual(drawn[2], ("<a&b>", "2.00x", 0.5))

    def test_a_chart_that_cannot_be_made_is_refused_before_the_run(self) -> None:
        for file, figures, message in [
            ("speed.svg", "set-p1,expiry", "nothing to draw"),
            ("speed.png", "get-p1", "does not end in .svg"),
            ("absent/speed.svg", "get-p1", "a folder that exists"),
        ]:
            with self.subTest(message), tempfile.TemporaryDirectory() as folder:
                command = [sys.executable, "-B", "-m", "bench", "--server", "none", "--load=none"]
                command += ["--redis=none", "--valkey=none"]
                command += ["--only", figures, "--chart", f"{folder}/{file}"]
                result = subprocess.run(command, capture_output=True, text=True, timeout=30)
                self.assertEqual((result.returncode, result.stdout), (2, ""))
                self.assertIn(message, result.stderr)
                self.assertEqual(list(Path(folder).iterdir()), [])
