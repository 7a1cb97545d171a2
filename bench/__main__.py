"""Measures Spillway beside Redis and Valkey, and prints each figure beside its target.

Servers run on one core and the load on another, over 50 connections, and every reply is checked.
Run nothing else meanwhile. The exit status is 1 if a target is missed.
"""

import argparse
import fnmatch
import os
import sys
from pathlib import Path

from bench.chart import HEADLINES, chart
from bench.figure import BASE, SUBJECT, VALKEY, Figure, Results, heading, row
from bench.rig import Rig
from bench.scenarios import SCENARIOS
from scripts.server_process import ServerError, memory_only_command

FIGURES = [figure for scenario in SCENARIOS for figure in scenario.figures]


def peer(text: str) -> tuple[str, str]:
    name, _, command = text.partition("=")
    if not name or "{port}" not in command:
        raise argparse.ArgumentTypeError(f"{text!r} is not NAME='COMMAND' with {{port}} in it")
    return name, command


def figures_matching(patterns: str) -> list[Figure]:
    figures = []
    for pattern in patterns.split(","):
        matches = [figure for figure in FIGURES if fnmatch.fnmatch(figure.name, pattern)]
        if not matches:
            raise argparse.ArgumentTypeError(f"no figure matches {pattern!r}; see --help")
        figures += matches
    return figures


def chart_file(text: str) -> Path:
    path = Path(text)
    if path.suffix != ".svg":
        raise argparse.ArgumentTypeError(f"{text!r} does not end in .svg")
    if path.is_dir() or not path.parent.is_dir():
        raise argparse.ArgumentTypeError(f"{text!r} is not a file in a folder that exists")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise argparse.ArgumentTypeError(f"{text!r} cannot be written")
    return path


def parse_arguments() -> argparse.Namespace:
    names = ", ".join(figure.name for figure in FIGURES)
    parser = argparse.ArgumentParser("./dev bench", description=__doc__, epilog=f"Figures: {names}")
    parser.add_argument("--server", required=True, help=argparse.SUPPRESS)
    parser.add_argument("--redis", required=True, help=argparse.SUPPRESS)
    parser.add_argument("--valkey", required=True, help=argparse.SUPPRESS)
    parser.add_argument("--load", type=Path, required=True, help=argparse.SUPPRESS)
    parser.add_argument("--quick", action="store_true", help="three rounds of 1 s, not five of 2 s")
    parser.add_argument(
        "--only",
        type=figures_matching,
        default=FIGURES,
        metavar="FIGURE,...",
        help="take only these figures; * matches any text",
    )
    parser.add_argument(
        "--scale", type=float, default=1, help="multiplies the data sizes; the targets are for 1"
    )
    parser.add_argument(
        "--chart",
        type=chart_file,
        metavar="FILE.svg",
        help=f"also draw those of these figures that are taken: {', '.join(HEADLINES)}",
    )
    parser.add_argument(
        "peers",
        nargs="*",
        type=peer,
        metavar="NAME='COMMAND'",
        help=f"another server, or another way to start {BASE}, {VALKEY} or {SUBJECT}; it must"
        " listen on the loopback address, and {port} and {dir} are filled in",
    )
    args = parser.parse_intermixed_args()
    if args.chart and not any(figure.name in HEADLINES for figure in args.only):
        parser.error(f"--chart has nothing to draw: --only names none of {', '.join(HEADLINES)}")
    return args


def take_figures(rig: Rig, only: list[Figure]) -> dict[Figure, Results]:
    """Prints each figure as it arrives."""
    print(heading(list(rig.commands)), flush=True)
    taken = {}
    for scenario in SCENARIOS:
        if not (wanted := [figure for figure in scenario.figures if figure in only]):
            continue
        for figure, results in scenario.measure(rig, wanted):
            if figure in wanted:
                print(row(figure, results, list(rig.commands)), flush=True)
                taken[figure] = results
    return taken


def main() -> int:
    args = parse_arguments()
    if len(os.sched_getaffinity(0)) < 2:
        print("warning: with one core, the load competes with the servers", file=sys.stderr)
    commands = {
        BASE: memory_only_command(args.redis),
        VALKEY: memory_only_command(args.valkey),
        SUBJECT: f"{memory_only_command(args.server)} --threads 1",
        **dict(args.peers),
    }
    rounds, milliseconds = (3, 1000) if args.quick else (5, 2000)
    taken = take_figures(Rig(commands, args.load, rounds, milliseconds, args.scale), args.only)
    if args.chart:
        args.chart.write_text(chart(taken), encoding="utf-8")
    verdicts = [figure.target.is_met(taken[figure]) for figure in taken if figure.target]
    print(f"{sum(verdicts)} of {len(verdicts)} targets met")
    return 0 if all(verdicts) else 1


if __name__ == "__main__":
    try:
        sys.exit(main())
    except ServerError as error:
        sys.exit(str(error))
