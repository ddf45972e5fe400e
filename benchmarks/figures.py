"""Medians and ratios that remember when a capped run makes them a mere bound."""

from __future__ import annotations

import statistics
from collections.abc import Sequence
from typing import NamedTuple

from benchmarks.results import Comparison, Run


class Figure(NamedTuple):
    value: float
    may_be_more: bool = False
    may_be_less: bool = False

    def over(self, other: Figure) -> Figure:
        return Figure(
            self.value / other.value if other.value else float("inf"),
            self.may_be_more or other.may_be_less,
            self.may_be_less or other.may_be_more,
        )

    def show(self, unit: str = "") -> str:
        if self.may_be_more and self.may_be_less:
            return "unknown"
        sign = "≥ " if self.may_be_more else "≤ " if self.may_be_less else ""
        return f"{sign}{number(self.value)}{unit}"


def number(value: float) -> str:
    return f"{value:,.0f}" if value >= 99.95 else f"{value:#.3g}" if value else "0"


def median(runs: Sequence[Run], field: str = "total") -> Figure:
    value = statistics.median(getattr(run, field) for run in runs)
    return Figure(value, may_be_more=any(run.capped for run in runs))


def ratio(comparison: Comparison, above: str, below: str, field: str = "total") -> Figure:
    return median(comparison.runs[above], field).over(median(comparison.runs[below], field))


def geometric_mean(figures: Sequence[Figure]) -> Figure:
    return Figure(
        statistics.geometric_mean(figure.value for figure in figures),
        any(figure.may_be_more for figure in figures),
        any(figure.may_be_less for figure in figures),
    )
