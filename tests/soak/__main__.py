"""Checks every reply of a primary and its replica, while they and their memory node are killed,
frozen and restarted. The exit status is 1 if a promise is broken, or was not put to the test.
"""

import argparse
import os
import random
import shutil
import signal
import sys
import tempfile
import time
from pathlib import Path

from scripts.server_process import ServerError
from tests.soak.fleet import running_fleet
from tests.soak.report import MINUTES_TO_JUDGE_LEVELS, complaints, report
from tests.soak.run import Soak
from tests.soak.violation import Violation

LONGEST_MINUTES = 30 * 24 * 60  # well before the expiry times that the model never reaches


def duration(text: str) -> float:
    if not 0 < float(text) <= LONGEST_MINUTES:
        raise argparse.ArgumentTypeError(f"{text} is not above 0 and at most {LONGEST_MINUTES}")
    return float(text)


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser("./dev soak", description=__doc__)
    parser.add_argument("--programs", type=Path, required=True, help=argparse.SUPPRESS)
    parser.add_argument("--minutes", type=duration, default=30, metavar="N", help="default: 30")
    parser.add_argument(
        "--seed", type=int, default=random.randrange(10**6), metavar="N", help="default: random"
    )
    return parser.parse_args()


def run(programs: Path, folder: Path, minutes: float, seed: int) -> list[str]:
    """Prints the report, even if the run is cut short, and returns what went wrong."""
    with running_fleet(programs, folder, seed) as fleet:
        soak = Soak(fleet, seed)
        try:
            soak.run(minutes * 60)
        finally:
            print("", *report(soak), "", sep="\n")
        return list(complaints(soak, minutes))


def main() -> int:
    args = parse_arguments()
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.default_int_handler)
    folder = Path(tempfile.mkdtemp(prefix="spillway-soak-"))
    print(f"Soaking for {args.minutes:g} minutes with seed {args.seed}, in {folder}", flush=True)
    start = time.monotonic()
    try:
        failures = run(args.programs, folder, args.minutes, args.seed)
    except (Violation, ServerError) as failure:
        failures = [str(failure)]
    except KeyboardInterrupt:
        shutil.rmtree(folder)
        print("Interrupted.")
        return 130
    seconds = time.monotonic() - start
    print(f"It took {seconds:.0f} s, on {sum(os.times()[:4]) / seconds:.2f} cores.")
    if failures:
        print(*(f"FAILED: {failure}" for failure in failures), sep="\n")
        print(f"The logs and data files are in {folder}")
        return 1
    shutil.rmtree(folder)
    if args.minutes < MINUTES_TO_JUDGE_LEVELS:
        print(f"Levels are judged only in a run of {MINUTES_TO_JUDGE_LEVELS} minutes or more.")
    print("Passed.")
    return 0


if __name__ == "__main__":
    sys.exit(main())
