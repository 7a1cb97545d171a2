import tempfile
import unittest
from pathlib import Path

from scripts.layers import findings

BUILD_FILE = """
spillway_layer(base fmt::fmt)
spillway_layer(resp spillway_base)
spillway_layer(backends/file spillway_base)
spillway_layer(server spillway_backends_file
               spillway_resp)
"""


def check(name: str, text: str) -> list[str]:
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder)
        (source / "CMakeLists.txt").write_text(BUILD_FILE)
        (source / name).parent.mkdir(parents=True)
        (source / name).write_text(text)
        return [finding.removeprefix(f"{folder}/") for finding in findings(source)]


class LayersTest(unittest.TestCase):
    def test_includes_may_follow_links_any_number_of_steps(self) -> None:
        text = '#include <vector>\n#include "base/a.h"\n#include "backends/file/b.h"\n'
        self.assertEqual(check("server/c.cpp", text), [])

    def test_an_include_that_points_up_is_found(self) -> None:
        self.assertEqual(
            check("base/a.h", '\n#include "server/c.h"\n'),
            ["base/a.h:2: base includes server/c.h, but does not link to server"],
        )

    def test_an_include_that_points_sideways_is_found(self) -> None:
        self.assertEqual(len(check("backends/file/b.h", "#include <resp/d.h>\n")), 1)

    def test_neither_a_relative_path_nor_a_new_folder_escapes(self) -> None:
        self.assertEqual(len(check("base/a.h", '#include "../server/c.h"\n')), 1)
        self.assertEqual(check("other/e.h", ""), ["other/e.h: is in no layer"])
