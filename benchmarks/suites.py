"""Which contenders meet on which cases."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

from benchmarks import cases
from benchmarks.cases import Case
from benchmarks.contenders import Contender, plain_wasmtime, wasmtrail, wasp


class Settings(NamedTuple):
    cap: float
    textbook_cap: float
    search_keys: int
    quick: bool
    wasp: Path | None
    wasp_btrees: Path | None


class Suite(NamedTuple):
    cases: list[Case]
    contenders: dict[str, Contender]


def _modes(settings: Settings) -> Suite:
    smallest = [cases.BTREES[0], cases.EVALUATORS[0], cases.QUICKSORTS[0], cases.COLLECTIONS[0]]
    contenders = {
        "interpreter": wasmtrail("--engine=interpreter", "--snapshots=never", cap=settings.cap),
        "never": wasmtrail("--snapshots=never", cap=2 * settings.cap),
        "always": wasmtrail("--snapshots=always"),
        "auto": wasmtrail(),
    }
    return Suite(smallest if settings.quick else cases.FOR_ALL_MODES, contenders)


def _textbook(settings: Settings) -> Suite:
    options = ("--engine=interpreter", "--snapshots=never", "--solver=z3", "--no-solver-shortcuts")
    contenders = {
        "textbook": wasmtrail(*options, cap=settings.textbook_cap),
        "default": wasmtrail(),
    }
    return Suite(cases.ONE_OF_EACH_FAMILY, contenders)


def _scale(settings: Settings) -> Suite:
    large = [] if settings.quick else [cases.PARSERS[1], cases.BTREES[-1]]
    return Suite([cases.DEMO, cases.PARSERS[0], *large], {"default": wasmtrail()})


def _against_wasmtime(rounds_by_level: dict[str, dict[str, int]], settings: Settings) -> Suite:
    shrink = 20 if settings.quick else 1
    kernels = [
        cases.kernel(name, rounds // shrink, level)
        for level, rounds_by_name in rounds_by_level.items()
        for name, rounds in rounds_by_name.items()
    ]
    return Suite(kernels, {"wasmtime": plain_wasmtime, "default": wasmtrail()})


def _jobs(settings: Settings) -> Suite:
    contenders = {"1 worker": wasmtrail(), "2 workers": wasmtrail(jobs=2)}
    return Suite([cases.btree(settings.search_keys, 4)], contenders)


def _search(settings: Settings) -> Suite:
    contenders = {
        order: wasmtrail("--fail-fast", "--fuzz=off", f"--search={order}", cap=settings.cap)
        for order in ("dfs", "coverage")
    }
    return Suite([cases.DEEP_BUG], contenders)


def _wasp(settings: Settings) -> Suite:
    if settings.wasp is None or settings.wasp_btrees is None:
        return Suite([], {})
    sizes = [(2, 2)] if settings.quick else [(3, 3), (4, 3)]
    files = [cases.wasp_btree(settings.wasp_btrees.absolute(), *size) for size in sizes]
    return Suite(files, {"wasp": wasp(settings.wasp.absolute()), "default": wasmtrail()})


SUITES: dict[str, Callable[[Settings], Suite]] = {
    "modes": _modes,
    "textbook": _textbook,
    "scale": _scale,
    "kernels": partial(_against_wasmtime, cases.KERNEL_ROUNDS),
    "calls": partial(_against_wasmtime, cases.CALL_ROUNDS),
    "jobs": _jobs,
    "search": _search,
    "wasp": _wasp,
}
