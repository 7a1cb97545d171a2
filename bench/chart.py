"""Draws the headline figures of a run as an SVG image: a group of bars for each figure."""

from dataclasses import dataclass
from html import escape

from bench.figure import BASE, SUBJECT, Figure, Results


@dataclass(frozen=True)
class Panel:
    """Groups whose bars share one scale."""

    title: str
    captions: dict[str, str]  # by the name of the figure
    times_redis: bool


PANELS = [
    Panel(
        "Requests per CPU-second, as multiples of Redis (more is better)",
        {
            "get-p1": "GET, no pipeline",
            "get-p32": "GET, pipelines of 32",
            "set-p32": "SET, pipelines of 32",
            "balanced-p32": "Mix, pipelines of 32",
        },
        times_redis=True,
    ),
    Panel("Bytes of RAM per key (less is better)", {"bytes-per-key": "Strings"}, times_redis=False),
]
HEADLINES = [name for panel in PANELS for name in panel.captions]

# In pixels.
WIDTH = 760
MARGIN = 20
BARS_LEFT = 270
LONGEST_BAR = 420
ROW = 20
GAP = 12
BASELINE = 13  # of text, below the top of its row

# The image has a background of its own, since a page's theme may differ from the system's.
STYLE = """
svg { font: 13px system-ui, sans-serif; fill: #1f2328 }
.page { fill: #ffffff }
.title, .subject { font-weight: bold }
.title { font-size: 15px }
.base rect { fill: #6e7781 }
.peer rect { fill: #a8b1bb }
.subject rect { fill: #2f81f7 }
@media (prefers-color-scheme: dark) {
  svg { fill: #e6edf3 }
  .page { fill: #0d1117 }
}
"""


def bar(server: str, length: float, label: str, top: int) -> str:
    role = {BASE: "base", SUBJECT: "subject"}.get(server, "peer")
    baseline = top + BASELINE
    return (
        f'<g class="{role}">'
        f'<text x="{BARS_LEFT - 8}" y="{baseline}" text-anchor="end">{escape(server)}</text>'
        f'<rect x="{BARS_LEFT}" y="{top}" width="{length:.1f}" height="{ROW - 3}" rx="2"/>'
        f'<text x="{BARS_LEFT + length + 6:.1f}" y="{baseline}">{label}</text>'
        "</g>"
    )


def groups_of(panel: Panel, taken: dict[Figure, Results]) -> dict[str, Results]:
    """The values to draw, by caption."""
    groups = {}
    for figure, results in taken.items():
        if caption := panel.captions.get(figure.name):
            unit = results[BASE] if panel.times_redis else 1
            groups[caption] = {server: value / unit for server, value in results.items()}
    return groups


def chart(taken: dict[Figure, Results]) -> str:
    """Leaves out the figures that are not headlines, and the headlines that were not taken."""
    shapes, top = [], MARGIN
    for panel in PANELS:
        if not (groups := groups_of(panel, taken)):
            continue
        shapes.append(f'<text class="title" x="{MARGIN}" y="{top + BASELINE}">{panel.title}</text>')
        top += ROW + GAP
        largest = max(value for values in groups.values() for value in values.values())
        for caption, values in groups.items():
            shapes.append(f'<text x="{MARGIN}" y="{top + BASELINE}">{caption}</text>')
            for server, value in values.items():
                label = f"{value:.2f}x" if panel.times_redis else f"{value:.0f}"
                length = LONGEST_BAR * value / largest if value > 0 else 0
                shapes.append(bar(server, length, label, top))
                top += ROW
            top += GAP
        top += GAP
    lines = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{top}"'
        f' viewBox="0 0 {WIDTH} {top}" role="img">',
        "<title>Speed and memory on one core, beside Redis and Valkey</title>",
        f"<style>{STYLE}</style>",
        f'<rect class="page" width="{WIDTH}" height="{top}" rx="6"/>',
        *shapes,
        "</svg>\n",
    ]
    return "\n".join(lines)
