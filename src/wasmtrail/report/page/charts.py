"""How the search went: coverage and paths over time, and where the time was spent."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise

from wasmtrail.report.page.markup import Html, joined, meter, note, row, tag
from wasmtrail.report.wording import duration
from wasmtrail.results import Details, Progress, Report, Stats

_WIDTH, _HEIGHT = 460, 190
_LEFT, _RIGHT, _TOP, _BOTTOM = 46, 446, 10, 166


def section(report: Report, details: Details) -> Html:
    timeline, stats = details.timeline, report.stats
    coverage = {
        "instructions covered": [each.instructions_covered for each in timeline],
        "in the functions entered": [each.instructions for each in timeline],
    }
    if any(each.instructions_fuzzed for each in timeline):
        coverage["by the fuzzer first"] = [each.instructions_fuzzed for each in timeline]
    paths = {
        "paths": [each.paths for each in timeline],
        "branches waiting": [each.frontier for each in timeline],
    }
    panels = {
        "Coverage over time": _chart(timeline, coverage),
        "Paths over time": _chart(timeline, paths),
        "Where the time went": _times(stats),
        "Work done": _work(stats),
    }
    cards = (tag("div.card", tag("h3", title), body) for title, body in panels.items() if body)
    return tag("div.panels", *cards)


def _chart(timeline: Sequence[Progress], series: Mapping[str, list[int]]) -> Html | None:
    if len(timeline) < 2:
        return None
    start = timeline[0].seconds  # Of the search, after loading or building.
    seconds = _ticks(max(max(each.seconds for each in timeline) - start, 0.001))
    counts = _ticks(max(4, *(max(values) for values in series.values())), whole=True)

    def x(time: float) -> str:
        return f"{_LEFT + (_RIGHT - _LEFT) * (time - start) / seconds[-1]:.1f}"

    def y(count: float) -> str:
        return f"{_BOTTOM - (_BOTTOM - _TOP) * count / counts[-1]:.1f}"

    shapes = [tag("path.grid", d=f"M{_LEFT} {y(count)}H{_RIGHT}") for count in counts]
    shapes += [tag("text.y", _short(count), x=str(_LEFT - 8), y=y(count)) for count in counts]
    shapes += [
        tag("text.x", _time(time), x=x(start + time), y=str(_HEIGHT - 4)) for time in seconds
    ]
    for number, values in reversed(list(enumerate(series.values()))):
        points = "L".join(f"{x(at.seconds)} {y(n)}" for at, n in zip(timeline, values, strict=True))
        if not number:
            floor = f"V{_BOTTOM}H{_LEFT}Z"
            shapes.append(tag("path.area", d=f"M{points}{floor}"))
        shapes.append(tag(f"path.line.series-{number}", d=f"M{points}"))
    for before, after in pairwise(timeline):
        if after.findings > before.findings:
            title = tag("title", f"a finding after {duration(after.seconds - start)}")
            shapes.append(tag("circle", title, cx=x(after.seconds), cy=str(_BOTTOM), r="4"))
    legend = [tag(f"span.series-{number}", name) for number, name in enumerate(series)]
    legend += [tag("span.found", "finding")] if timeline[-1].findings else []
    label = " and ".join(series)
    picture = tag("svg", *shapes, viewBox=f"0 0 {_WIDTH} {_HEIGHT}", role="img", aria_label=label)
    return joined([picture, tag("p.legend", *legend)])


def _ticks(most: float, *, whole: bool = False) -> list[float]:
    """Round numbers from zero to `most` or just beyond."""
    unit = 10.0 ** math.floor(math.log10(most / 4))
    factors = (1, 2, 5, 10) if whole else (1, 2, 2.5, 5, 10)
    step = next(unit * factor for factor in factors if unit * factor * 5 >= most)
    return [step * number for number in range(math.ceil(most / step) + 1)]


def _short(count: float) -> str:
    for size, suffix in ((1e6, "M"), (1e3, "k")):
        if count >= size:
            return f"{count / size:g}{suffix}"
    return f"{count:g}"


def _time(seconds: float) -> str:
    return f"{1000 * seconds:g} ms" if 0 < seconds < 0.1 else f"{seconds:,g} s"


def _times(stats: Stats) -> Html:
    seconds = stats.seconds
    parts = {"Compiling": seconds.compile, "Executing": seconds.execute, "Solving": seconds.solve}
    if stats.fuzz.executions:
        parts["Fuzzing"] = stats.fuzz.seconds
    if stats.workers == 1:
        parts["Loading and the rest"] = max(seconds.total - sum(parts.values()), 0)
    whole = sum(parts.values())
    rows = (row(name, meter(spent, whole), f"{spent:,.3f} s") for name, spent in parts.items())
    summed = note(f"Summed over {stats.workers} workers.") if stats.workers > 1 else None
    return joined([tag("table.bars", *rows), summed])


def _work(stats: Stats) -> Html | None:
    facts = {
        "Instructions executed": stats.instructions,
        "Inputs fuzzed": stats.fuzz.executions,
        "Inputs in the corpus": stats.fuzz.corpus,
        "Runs from the entry": stats.restarts,
        "Runs that an assumption ended": stats.rejected,
        "Snapshots taken": stats.snapshots.taken,
        "Snapshots resumed": stats.snapshots.resumed,
        "Snapshots evicted": stats.snapshots.evicted,
        **{f"Queries answered by {name}": count for name, count in stats.solver_layers.items()},
    }
    rows = [row(name, f"{count:,}") for name, count in facts.items() if count]
    return tag("table.bars", *rows) if rows else None
