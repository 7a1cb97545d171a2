"""Runs clang-tidy on the given files, in batches, skipping batches that have passed before.

Most of clang-tidy's time goes to library headers, so the files of one CMake target are checked as
one translation unit, as in the unity build. A pass is remembered under ~/.cache by a digest of all
that decided it, in which the path of the checkout has no part.
"""

import argparse
import functools
import hashlib
import json
import os
import re
import shlex
import subprocess
import sys
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PASSED = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "spillway" / "tidy"
CLANG_TIDY = "clang-tidy-19"
SOURCES_PER_BATCH = 20


@dataclass(frozen=True)
class Target:
    name: str
    compiler: str
    flags: tuple[str, ...]


@dataclass(frozen=True)
class Batch:
    target: Target
    files: list[Path]
    unit: Path  # the translation unit that includes the files


def read_targets(build: Path) -> dict[Path, Target]:
    """The target of each source file."""
    targets = {}
    for entry in json.loads((build / "compile_commands.json").read_text()):
        words = shlex.split(entry["command"])
        output = words.index("-o")
        name = Path(words[output + 1].partition(".dir/")[0]).name
        targets[Path(entry["file"])] = Target(name, words[0], tuple(words[1:output]))
    return targets


def target_of(file: Path, targets: dict[Path, Target]) -> Target:
    """A header goes with the target of the nearest source file."""
    if file in targets:
        return targets[file]
    if file.suffix != ".h":
        sys.exit(f"{file} is in no CMake target")
    return targets[max(targets, key=lambda source: len(os.path.commonpath([source, file])))]


def make_batches(files: list[Path], build: Path) -> list[Batch]:
    targets = read_targets(build)
    groups: dict[Target, list[list[Path]]] = defaultdict(lambda: [[]])
    for file in sorted(files):
        runs = groups[target_of(file, targets)]
        if file in targets and sum(other in targets for other in runs[-1]) == SOURCES_PER_BATCH:
            runs.append([])
        runs[-1].append(file)
    # Files with flags of their own make several groups of one name, so all batches are numbered.
    all_runs = [(target, run) for target, runs in groups.items() for run in runs]
    return [
        Batch(target, run, build / f"{target.name}_{number}.cpp")
        for number, (target, run) in enumerate(all_runs)
    ]


@functools.cache
def file_digest(path: str) -> str:
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()


def included_files(batch: Batch, flags: list[str]) -> list[str]:
    """Raises if the batch cannot be preprocessed, after the compiler has said why."""
    rule = subprocess.check_output([batch.target.compiler, *flags, "-M", batch.unit], text=True)
    _object, _unit, *paths = shlex.split(rule.replace("\\\n", ""))
    return paths


def check(batch: Batch, files: set[Path], settings: str) -> bool:
    """Reports what is found in any of `files` that the batch includes."""
    batch.unit.write_text("".join(f'#include "{file}"\n' for file in batch.files))
    flags = [*batch.target.flags, f"-I{ROOT / 'src'}", f"-I{ROOT / 'include'}"]
    try:
        included = included_files(batch, flags)
    except subprocess.CalledProcessError:
        return False
    reported = [path for path in included if Path(path) in files]
    inputs = "\n".join([settings, *flags, *reported, *map(file_digest, included)])
    record = PASSED / hashlib.sha256(inputs.replace(str(ROOT), "").encode()).hexdigest()
    if record.exists():
        return True
    header_filter = "|".join(map(re.escape, reported))
    command = [CLANG_TIDY, "--quiet", f"--header-filter={header_filter}", str(batch.unit)]
    result = subprocess.run([*command, "--", *flags], capture_output=True, text=True)
    if result.returncode != 0:
        print(result.stdout or result.stderr, flush=True)
        return False
    record.touch()
    return True


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--build", type=Path, required=True, help="a non-unity CMake build")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("files", type=Path, nargs="+")
    args = parser.parse_args()

    files = {file.resolve() for file in args.files}
    version = subprocess.check_output([CLANG_TIDY, "--version"], text=True).splitlines()[0]
    settings = f"{version} {file_digest(str(ROOT / '.clang-tidy'))} {file_digest(__file__)}"
    batches = make_batches(list(files), args.build.resolve())
    # Longest first, so that the cores finish together.
    batches.sort(key=lambda batch: -sum(file.stat().st_size for file in batch.files))
    PASSED.mkdir(parents=True, exist_ok=True)
    with ThreadPoolExecutor(args.jobs) as pool:
        passed = list(pool.map(lambda batch: check(batch, files, settings), batches))
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
