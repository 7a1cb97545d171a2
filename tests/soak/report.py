"""Prints what a soak did, and judges what only a whole run can show."""

import statistics
from collections.abc import Iterable, Iterator

from tests.soak.gauges import Sample, Series, Trend
from tests.soak.run import Soak

# In a shorter run, no process lives long enough to get past its own warm-up.
MINUTES_TO_JUDGE_LEVELS = 10
COLUMNS = 10


def row(label: str, cells: Iterable[object], width: int = 11) -> str:
    return f"{label:36}" + "".join(f"{cell:>{width}}" for cell in cells).rstrip()


def split(samples: list[Sample], parts: int) -> list[list[float]]:
    """The values in each of `parts` equal stretches of time."""
    stretches: list[list[float]] = [[] for _ in range(parts)]
    for sample in samples:
        share = (sample.time - samples[0].time) / (samples[-1].time - samples[0].time or 1)
        stretches[min(int(share * parts), parts - 1)].append(sample.value)
    return stretches


def named_series(soak: Soak) -> Iterator[tuple[str, Series]]:
    for process, all_series in soak.series.items():
        for series in all_series:
            yield f"{process.name}: {series.gauge.name}", series


def trend_cells(trend: Trend | None) -> list[str]:
    if trend is None:
        return ["-"]
    ranges = [f"{low:.0f}-{high:.0f}" for low, high in (trend.early, trend.late)]
    return [f"{trend.seconds:.0f}", *ranges]


def report(soak: Soak) -> Iterator[str]:
    for label, count in sorted(soak.load_counts().items()):
        yield row(label, [f"{count:,}"])
    by_process = soak.counts_by_process()
    yield "\n" + row("", by_process)
    for label in by_process["primary"]:
        yield row(label, (f"{of[label]:,}" if label in of else "" for of in by_process.values()))
    yield f"\nmedians, in {COLUMNS} equal parts of the run"
    for name, series in named_series(soak):
        parts = split(series.samples, COLUMNS)
        yield row(name, (f"{statistics.median(part):.0f}" if part else "-" for part in parts), 5)
    yield "\n" + row("quartiles, where levels are judged", ["seconds", "2nd quarter", "4th"], 13)
    for name, series in named_series(soak):
        yield row(name, trend_cells(series.trend()), 13)


def complaints(soak: Soak, minutes: float) -> Iterator[str]:
    for omission in soak.omissions():
        yield f"never happened: {omission}"
    if minutes < MINUTES_TO_JUDGE_LEVELS:
        return
    for name, series in named_series(soak):
        trend = series.trend()
        if trend is None or trend.seconds < minutes * 60 / 8:
            yield f"was not watched for long enough: {name}"
        elif trend.rises:
            yield f"does not level off: {name}"
