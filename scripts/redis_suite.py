"""Runs units of Redis's Tcl test suite, each against a fresh server."""

import argparse
import contextlib
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass, field
from pathlib import Path

from scripts.process_group import running_group
from scripts.server_process import (
    HOST,
    ServerError,
    free_port,
    memory_only_command,
    running_server,
)

UNITS = """
    type/string type/incr type/list type/list-3 type/set type/zset type/hash type/stream
    type/stream-cgroups expire keyspace scan multi pubsub bitops bitfield hyperloglog geo sort
    protocol introspection-2 tracking scripting functions dump
""".split()
HARNESS_OPTIONS = ["--durable", "--ignore-encoding", "--ignore-digest", "--clients", "1"]
EXCLUDED_TAGS = "-slow -needs:debug -needs:repl"
SKIPS = Path(__file__).resolve().parent.parent / "redis-compat-tests" / "suite-skips.txt"
# The harness names the test that is stuck when it hears nothing for this long.
SILENCE_SECONDS = 60
UNIT_SECONDS = 600


@dataclass
class Outcome:
    passed: int = 0
    skipped: int = 0
    failures: list[str] = field(default_factory=list)


def read_skips(unit: str) -> list[str]:
    """The names of the unit's tests that are skipped; one that starts with / is a pattern."""
    names = []
    for number, line in enumerate(SKIPS.read_text().splitlines(), start=1):
        if not line or line.startswith("#"):
            continue
        fields = [text.strip() for text in line.split(" | ")]
        if len(fields) != 3 or not all(fields) or fields[0] not in UNITS:
            sys.exit(f"{SKIPS}:{number}: expected 'UNIT | TEST | REASON'")
        if fields[0] == unit:
            names.append(fields[1])
    return names


def run_harness(tests: Path, unit: str, port: int, skips: list[str], log: Path) -> int:
    """Returns the exit status. The harness writes beside its files, so it runs in a copy."""
    command = ["tclsh", "tests/test_helper.tcl", "--host", HOST, "--port", str(port)]
    command += [*HARNESS_OPTIONS, "--tags", EXCLUDED_TAGS, "--single", f"unit/{unit}"]
    command += ["--timeout", str(SILENCE_SECONDS), "--baseport", str(free_port())]
    for name in skips:
        command += ["--skiptest", name]
    with tempfile.TemporaryDirectory(prefix="spillway-") as folder:
        shutil.copytree(tests, Path(folder) / "tests")
        with running_group(command, folder, {**os.environ, "TERM": "dumb"}, log) as harness:
            with contextlib.suppress(subprocess.TimeoutExpired):
                harness.wait(UNIT_SECONDS)
        return harness.wait()


def is_skipped_by(skip: str, test: str) -> bool:
    return re.search(skip[1:], test) is not None if skip.startswith("/") else skip == test


def read_outcome(output: str, status: int, skips: list[str]) -> Outcome:
    # The harness repeats its failures after this line.
    progress, finished, _ = output.partition("The End\n")
    _, *parts = re.split(r"^\[(\w+|\d+/\d+ done)\]: ", progress, flags=re.MULTILINE)
    reports = [(kind, text.strip()) for kind, text in zip(parts[::2], parts[1::2])]
    skipped = [text.partition("\n")[0] for kind, text in reports if kind == "skip"]
    outcome = Outcome(
        passed=sum(kind == "ok" for kind, _ in reports),
        skipped=len(skipped),
        failures=[
            f"[{kind}] {text[:2000]}"
            for kind, text in reports
            if kind in ("err", "exception", "TIMEOUT")
        ],
    )
    if not outcome.failures and (status != 0 or not finished or outcome.passed == 0):
        outcome.failures.append(f"the unit did not finish (status {status})\n{output[-2000:]}")
    if not outcome.failures:
        outcome.failures += [
            f"{SKIPS.name} names a test that the unit does not run: {skip}"
            for skip in skips
            if not any(is_skipped_by(skip, test) for test in skipped)
        ]
    return outcome


def run_unit(unit: str, program: str, tests: Path, log: Path) -> Outcome:
    skips = read_skips(unit)
    # Many tests send a blocking command and, without waiting, another on a second connection. Only
    # a single thread runs those in the order in which they arrived.
    with running_server(f"{memory_only_command(program)} --threads 1") as server:
        status = run_harness(tests, unit, server.port, skips, log)
        outcome = read_outcome(log.read_text(errors="replace"), status, skips)
        if server.process.poll() is not None:
            outcome.failures.append(
                f"the server ended with status {server.process.returncode}\n{server.log_tail()}"
            )
        return outcome


def summary(outcomes: list[Outcome]) -> str:
    passed = sum(outcome.passed for outcome in outcomes)
    failed = sum(len(outcome.failures) for outcome in outcomes)
    skipped = sum(outcome.skipped for outcome in outcomes)
    return f"{passed} passed, {failed} failed, {skipped} skipped"


def main() -> int:
    parser = argparse.ArgumentParser(prog="./dev suite", description=__doc__)
    parser.add_argument("--server", required=True, help="the program to test")
    parser.add_argument("--suite", type=Path, required=True, help="holds tests/; takes the logs")
    parser.add_argument("units", nargs="*", metavar="UNIT", help=f"default: {' '.join(UNITS)}")
    args = parser.parse_args()

    tests = args.suite / "tests"
    units = [unit.removeprefix("unit/") for unit in args.units] or UNITS
    for unit in units:
        if not (tests / "unit" / f"{unit}.tcl").exists():
            parser.error(f"no unit is named {unit}; try one of: {' '.join(UNITS)}")

    outcomes = []
    for unit in units:
        start = time.monotonic()
        log = args.suite / f"{unit.replace('/', '-')}.log"
        outcome = run_unit(unit, args.server, tests, log)
        outcomes.append(outcome)
        print(f"{unit:<22}{summary([outcome])} in {time.monotonic() - start:.0f} s", flush=True)
        if outcome.failures:
            print(*outcome.failures, f"The whole output is in {log}\n", sep="\n\n", flush=True)
    print(summary(outcomes))
    return 1 if any(outcome.failures for outcome in outcomes) else 0


if __name__ == "__main__":
    try:
        sys.exit(main())
    except ServerError as error:
        sys.exit(str(error))
