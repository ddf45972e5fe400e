"""Medians and ratios that remember when a capped run makes them a mere bound."""

from __future__ import annotations

import math
import statistics
from collections.abc import Sequence
from typing import NamedTuple

from benchmarks.results import Comparison, Run


class Figure(NamedTuple):
    value: float
    may_be_more: bool = False
    may_be_less: bool = False

    @property
    def is_unknown(self) -> bool:
        return self.may_be_more and self.may_be_less

    def over(self, other: Figure) -> Figure:
        return Figure(
            self.value / other.value if other.value else float("inf"),
            self.may_be_more or other.may_be_less,
            self.may_be_less or other.may_be_more,
        )

    def show(self, unit: str = "") -> str:
        if self.is_unknown:
            return "unknown"
        sign = "≥ " if self.may_be_more else "≤ " if self.may_be_less else ""
        return f"{sign}{number(self.value)}{unit}"


def number(value: float, digits: int = 3) -> str:
    """With that many significant digits, up to five decimals and with no exponent."""
    magnitude = math.floor(math.log10(value)) if 0 < value < math.inf else digits
    return f"{value:,.{min(5, max(0, digits - 1 - magnitude))}f}"


def median(runs: Sequence[Run], field: str = "total") -> Figure:
    value = statistics.median(getattr(run, field) for run in runs)
    return Figure(value, may_be_more=any(run.capped for run in runs))


def ratio(comparison: Comparison, above: str, below: str, field: str = "total") -> Figure:
    return median(comparison.runs[above], field).over(median(comparison.runs[below], field))


def geometric_mean(figures: Sequence[Figure]) -> Figure:
    return Figure(
        math.prod(figure.value for figure in figures) ** (1 / len(figures)),
        any(figure.may_be_more for figure in figures),
        any(figure.may_be_less for figure in figures),
    )
