"""Checks that includes point down: a file under src/ may use only the layers that its own links to.

The layers and their links are read from src/CMakeLists.txt, so they stand in one place.
"""

import re
import sys
from collections.abc import Iterator
from pathlib import Path

LAYER = re.compile(r"^spillway_layer\((\S+)([^)]*)\)", re.MULTILINE)
INCLUDE = re.compile(r'#\s*include\s*["<]([^">]+)[">]')
PROGRAMS = "apps"


def usable_layers(build_file: str) -> dict[str, set[str]]:
    """For each layer: itself, and all that it reaches through links to earlier ones."""
    usable: dict[str, set[str]] = {}
    for name, links in LAYER.findall(build_file):
        targets = links.split()
        linked = [layer for layer in usable if f"spillway_{layer.replace('/', '_')}" in targets]
        usable[name] = {name}.union(*(usable[layer] for layer in linked))
    usable[PROGRAMS] = set(usable)
    return usable


def findings(source: Path) -> Iterator[str]:
    usable = usable_layers((source / "CMakeLists.txt").read_text())

    def layer_of(path: str) -> str | None:
        return next((layer for layer in usable if path.startswith(f"{layer}/")), None)

    for file in sorted([*source.rglob("*.h"), *source.rglob("*.cpp")]):
        own = layer_of(file.relative_to(source).as_posix())
        if own is None:
            yield f"{file}: is in no layer"
            continue
        for number, line in enumerate(file.read_text().splitlines(), start=1):
            if not (include := INCLUDE.match(line.strip())):
                continue
            used = layer_of(include[1])
            if ".." in include[1]:
                yield f"{file}:{number}: names a header by a relative path"
            elif used is not None and used not in usable[own]:
                yield f"{file}:{number}: {own} includes {include[1]}, but does not link to {used}"


def main() -> int:
    found = list(findings(Path(sys.argv[1])))
    for finding in found:
        print(finding, file=sys.stderr)
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main())
