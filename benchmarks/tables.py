"""The results as Markdown."""

from collections.abc import Iterable, Sequence

from benchmarks.figures import Figure, geometric_mean, median, number, ratio
from benchmarks.results import Comparison, Run
from benchmarks.targets import target_rows

_TIMES = ("compile", "execute", "solve", "total")
_LEGEND = (
    "Times are medians in seconds, ± half the range of the runs. The cache is cold, and the total "
    "is the wall time of the whole process. Slow configurations have fewer runs. A run that was "
    "stopped at its cap gives bounds, marked ≥ or ≤."
)
_TITLES = {
    "modes": "The interpreter and the snapshot modes",
    "textbook": "Against the textbook configuration",
    "scale": "Start-up and scale",
    "kernels": "Concrete code against plain Wasmtime",
    "calls": "Calls against plain Wasmtime",
    "jobs": "Workers",
    "search": "Search orders",
    "wasp": "Against WASP",
}
# For each suite: the contender above the line, the one below, and the time compared.
_RATIOS = {
    "modes": [
        *(("interpreter", mode, "execute") for mode in ("never", "always", "auto")),
        ("never", "auto", "execute"),
        ("always", "auto", "execute"),
        ("interpreter", "auto", "total"),
    ],
    "textbook": [("textbook", "default", "total")],
    "kernels": [("default", "wasmtime", "total")],
    "calls": [("default", "wasmtime", "total")],
}


def markdown(comparisons: Sequence[Comparison]) -> str:
    parts = ["## Targets", _table(["What", "Target", "Measured", ""], target_rows(comparisons))]
    parts += ["## Measurements", _LEGEND]
    for suite, title in _TITLES.items():
        if members := [entry for entry in comparisons if entry.suite == suite]:
            origins = dict.fromkeys(f"`{entry.command}` on {entry.hardware}." for entry in members)
            parts += [f"### {title}", *origins, _times_table(members)]
            if suite in _RATIOS:
                parts.append(_ratios_table(members, _RATIOS[suite]))
    return "\n\n".join(parts) + "\n"


def _times_table(comparisons: Sequence[Comparison]) -> str:
    header = ["Case", "Configuration", "Runs", "Paths", *map(str.title, _TIMES), "Peak MB"]
    rows = [
        [
            *(entry.case, name, str(len(runs)), _paths(entry, runs[0])),
            *(_with_spread(runs, field) for field in _TIMES),
            f"{max(run.megabytes for run in runs):,.0f}",
        ]
        for entry in comparisons
        for name, runs in entry.runs.items()
    ]
    return _table(header, rows)


def _paths(comparison: Comparison, run: Run) -> str:
    partial = run.capped and comparison.paths
    return f"{run.paths:,} of {comparison.paths:,}" if partial else f"{run.paths:,}"


def _with_spread(runs: Sequence[Run], field: str) -> str:
    values = [getattr(run, field) for run in runs]
    if not any(values):
        return ""
    spread = f" ± {number((max(values) - min(values)) / 2, 2)}" if len(runs) > 1 else ""
    return median(runs, field).show() + spread


def _ratios_table(comparisons: Sequence[Comparison], ratios: Sequence[tuple[str, str, str]]) -> str:
    def row(title: str, members: Sequence[Comparison]) -> list[str]:
        means: list[Figure] = [
            geometric_mean([ratio(entry, *quotient) for entry in members]) for quotient in ratios
        ]
        return [title, *(mean.show("x") for mean in means)]

    rows = [row(entry.case, [entry]) for entry in comparisons]
    for family in dict.fromkeys(entry.family for entry in comparisons):
        members = [entry for entry in comparisons if entry.family == family]
        if 1 < len(members) < len(comparisons):
            rows.append(row(f"**Geometric mean, {family}**", members))
    rows.append(row("**Geometric mean**", comparisons))
    header = ["Case", *(f"{above} / {below}, {field}" for above, below, field in ratios)]
    return _table(header, rows)


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows])
