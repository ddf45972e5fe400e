"""The speed targets, and whether the measurements meet them."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from benchmarks.cases import (
    BTREES,
    EVALUATORS,
    FOR_ALL_MODES,
    KERNEL_ROUNDS,
    ONE_OF_EACH_FAMILY,
    PARSERS,
    Case,
)
from benchmarks.figures import Figure, geometric_mean, median, ratio
from benchmarks.results import Comparison

MEASURABLE = 0.1
"""Seconds of execution below which a difference of a tenth is noise."""


class NotMeasuredError(Exception):
    pass


class Measured:
    def __init__(self, comparisons: Sequence[Comparison]) -> None:
        self._comparisons = comparisons

    def one(self, suite: str, case: str | None = None) -> Comparison:
        """The suite's last case, if none is named."""
        for comparison in reversed(self._comparisons):
            if comparison.suite == suite and case in (None, comparison.case):
                return comparison
        raise NotMeasuredError

    def default(self, case: str, field: str = "total") -> Figure:
        return median(self.one("scale", case).runs["default"], field)

    def mean(self, suite: str, cases: Sequence[Case], *quotient: str) -> Figure:
        return geometric_mean([ratio(self.one(suite, case.name), *quotient) for case in cases])


class Target(NamedTuple):
    what: str
    relation: str
    goal: float
    unit: str
    measure: Callable[[Measured], Figure]

    def row(self, measured: Measured) -> list[str]:
        wanted = [self.what, f"{self.relation} {self.goal:,g}{self.unit}"]
        try:
            figure = self.measure(measured)
        except NotMeasuredError:
            return [*wanted, "", "not measured"]
        return [*wanted, figure.show(self.unit), self.status(figure)]

    def status(self, figure: Figure) -> str:
        met = figure.value >= self.goal if self.relation == "≥" else figure.value <= self.goal
        may_cross = figure.may_be_more if figure.value < self.goal else figure.may_be_less
        return "undecided: runs were capped" if may_cross else "met" if met else "**missed**"


def _evaluator_gain(measured: Measured) -> Figure:
    return measured.mean("modes", EVALUATORS, "never", "auto", "execute")


def _textbook_gain(measured: Measured) -> Figure:
    return measured.mean("textbook", ONE_OF_EACH_FAMILY, "textbook", "default")


def _worst_lag_of_auto(measured: Measured) -> Figure:
    lags = []
    for case in FOR_ALL_MODES:
        runs = measured.one("modes", case.name).runs
        auto = median(runs["auto"], "execute")
        best = min(median(runs[mode], "execute") for mode in ("never", "always"))
        if max(auto.value, best.value) >= MEASURABLE:
            lags.append(auto.over(best))
    if not lags:
        raise NotMeasuredError
    return max(lags)


def _rate(measured: Measured) -> Figure:
    return Figure(PARSERS[1].paths or 0).over(measured.default(PARSERS[1].name))


def _growth_per_path(field: str) -> Callable[[Measured], Figure]:
    def measure(measured: Measured) -> Figure:
        small, large = (
            measured.default(case.name, field).over(Figure(case.paths or 0)) for case in PARSERS
        )
        return large.over(small)

    return measure


def _ratio(suite: str, case: str | None, *quotient: str) -> Callable[[Measured], Figure]:
    return lambda measured: ratio(measured.one(suite, case), *quotient)


def _default(case: str, field: str = "total") -> Callable[[Measured], Figure]:
    return lambda measured: measured.default(case, field)


def _against_wasp(size: str, field: str, goal: float) -> Target:
    measure = _ratio("wasp", f"wasp-{size}", "wasp", "default", field)
    return Target(f"Faster than WASP on its {size}, {field} time", "≥", goal, "x", measure)


def _against_wasmtime(suite: str, kernel: str, goal: float) -> Target:
    measure = _ratio(suite, f"kernel-{kernel}", "default", "wasmtime")
    return Target(f"Time over plain Wasmtime's, {kernel}", "≤", goal, "x", measure)


_PREFIX_GAIN = _ratio("modes", "prefix", "never", "auto", "execute")
_TWO_WORKERS = _ratio("jobs", None, "1 worker", "2 workers")
_LAG = f"Execution of `auto` over the better mode's, worst case of {MEASURABLE} s or more"
_TEXTBOOK = "Faster than the textbook configuration, geometric mean of one case a family"

TARGETS = [
    Target("`auto` executes faster than `never`, evaluator", "≥", 4.8, "x", _evaluator_gain),
    Target("`auto` executes faster than `never`, long prefix", "≥", 40, "x", _PREFIX_GAIN),
    Target(_LAG, "≤", 1.1, "x", _worst_lag_of_auto),
    _against_wasp("3o3u", "total", 100),
    _against_wasp("4o3u", "total", 200),
    _against_wasp("3o3u", "execute", 450),
    _against_wasp("4o3u", "execute", 450),
    Target(_TEXTBOOK, "≥", 100, "x", _textbook_gain),
    Target("B-tree 10o3u, time", "≤", 3, " s", _default(BTREES[-1].name)),
    Target("B-tree 10o3u, memory", "≤", 150, " MB", _default(BTREES[-1].name, "megabytes")),
    *(
        _against_wasmtime("kernels", f"{name}{level}", goal)
        for level, goal in (("-O2", 1.3), ("-O0", 1.5))
        for name in KERNEL_ROUNDS[level]
    ),
    *(_against_wasmtime("calls", f"{name}-O2", 1.2) for name in ("calls", "indirect", "recursion")),
    Target("Large parser, paths a second", "≥", 200_000, "", _rate),
    Target("Time per path, large parser over small", "≤", 1.1, "x", _growth_per_path("total")),
    Target("The same, execution alone", "≤", 1.1, "x", _growth_per_path("execute")),
    Target("Memory per path, large parser over small", "≤", 1, "x", _growth_per_path("megabytes")),
    Target("The demo", "≤", 0.6, " s", _default("demo")),
    Target("Two workers faster than one", "≥", 1.7, "x", _TWO_WORKERS),
]


def target_rows(comparisons: Sequence[Comparison]) -> list[list[str]]:
    measured = Measured(comparisons)
    return [*(target.row(measured) for target in TARGETS), _deep_bug_row(measured)]


def _deep_bug_row(measured: Measured) -> list[str]:
    wanted = ["A deep bug in a parser", "`coverage` finds it, `dfs` does not"]
    try:
        runs = measured.one("search").runs
    except NotMeasuredError:
        return [*wanted, "", "not measured"]
    found = {order: all(run.verdict == "bugs" for run in runs[order]) for order in runs}
    shown = "; ".join(
        f"`{order}`: {'found' if found[order] else 'not found'} "
        f"in {median(runs[order]).value:.1f} s"
        for order in runs
    )
    return [*wanted, shown, "met" if found["coverage"] and not found["dfs"] else "**missed**"]
