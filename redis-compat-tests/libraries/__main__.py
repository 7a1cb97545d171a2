"""Runs real client libraries and job frameworks against Spillway, and against Debian's Redis."""

import argparse
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from libraries.cases import CASES, Case
from libraries.trial import Subject, run_trial

NAMES = [case.name for case in CASES]
SHOWN_LINES = 60


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser("./dev clients", description=__doc__)
    parser.add_argument("--server", required=True, help=argparse.SUPPRESS)
    parser.add_argument("--logs", type=Path, required=True, help=argparse.SUPPRESS)
    parser.add_argument("--jobs", type=int, required=True, help=argparse.SUPPRESS)
    parser.add_argument("--on", choices=["spillway", "redis"], help="use only this server")
    parser.add_argument("names", nargs="*", metavar="TEST", help=f"default: {' '.join(NAMES)}")
    args = parser.parse_args()
    for name in args.names:
        if name not in NAMES:
            parser.error(f"no test is named {name}; try one of: {' '.join(NAMES)}")
    return args


def run_and_report(case: Case, subject: Subject, logs: Path) -> bool:
    log = logs / f"{case.name}-on-{subject.name}.log"
    start = time.monotonic()
    fault = run_trial(case, subject, log)
    verdict = "passed" if fault is None else "FAILED"
    lines = [f"{case.name:<18}{subject.name:<10}{verdict} in {time.monotonic() - start:.0f} s"]
    if fault is not None:
        lines += log.read_text(errors="replace").splitlines()[-SHOWN_LINES:]
        lines += [fault, f"The whole output is in {log}", ""]
    print("\n".join(lines) + "\n", end="", flush=True)  # one write, since threads share the output
    return fault is None


def main() -> int:
    args = parse_arguments()
    args.logs.mkdir(parents=True, exist_ok=True)
    subjects = [Subject("spillway", args.server, True), Subject("redis", "redis-server", False)]
    trials = [
        (case, subject)
        for case in CASES
        for subject in subjects
        if case.name in (args.names or NAMES) and args.on in (None, subject.name)
    ]
    with ThreadPoolExecutor(args.jobs) as pool:
        verdicts = list(pool.map(lambda run: run_and_report(run[0], run[1], args.logs), trials))
    print(f"{verdicts.count(True)} passed, {verdicts.count(False)} failed")
    return 0 if all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main())
