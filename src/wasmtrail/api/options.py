"""The options of an exploration: checked here, and dealt out to the layers that use them."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, TypedDict, get_args

from wasmtrail.catalog.checks import CHECKS
from wasmtrail.errors import UsageError
from wasmtrail.frontend.module import Program
from wasmtrail.guest.environment import Environment
from wasmtrail.results import Test
from wasmtrail.search.job import (
    EngineName,
    Fuzzing,
    SearchOrder,
    Settings,
    SnapshotPolicy,
    SolverName,
)

Path = str | os.PathLike[str]
UnknownImports = Literal["stop", "symbolic"]

_MOST_SYMBOLIC_BYTES = 1 << 20
_MOST_JOBS = 1024


class Options(TypedDict, total=False):
    """The keyword arguments of `explore`. Most are the options of the command, by the same name."""

    entry: str | None
    args: Sequence[int | float | str | None]
    """The entry's first parameters. None, like any that is left out, is symbolic. Text may also
    be a form such as `"buffer:8"`."""
    calls: Sequence[str]
    """In place of `entry` and `args`: calls such as `"feed($0, buffer:8, length)"`."""
    sym_stdin: int | None
    sym_args: Sequence[int]
    sym_files: Mapping[str, int]
    argv: Sequence[str]
    env: Mapping[str, str]
    seeds: Path | None
    unknown_imports: UnknownImports
    checks: Sequence[str] | str
    """Beyond the default: names from `--checks`, as a list or separated by commas."""
    heap_checks: bool
    functions: Mapping[tuple[str, str], Callable[..., object]]
    """Host functions, by the module and the name under which they are imported."""

    include_dirs: Sequence[Path]
    defines: Sequence[str]
    cflags: Sequence[str] | str

    engine: EngineName
    snapshots: SnapshotPolicy
    solver: SolverName
    solver_timeout: float | None
    solver_shortcuts: bool
    merge: bool
    search: SearchOrder
    fuzz: Fuzzing
    """By default `auto`, but `off` with `functions` or the interpreter."""
    dict: Path | None
    seed: int
    cache: bool

    timeout: float | None
    max_paths: int | None
    max_memory: int | str | None
    """In bytes, or as text such as `"2G"`."""
    fail_fast: bool
    jobs: int | None
    cluster: str | None

    out: Path | None
    resume: Path | None
    on_test: Callable[[Test], object] | None
    """Called with each path's test as it is found, on the calling thread."""


Check = Callable[[Any], Any]
"""Returns the value in its normal form, or raises `ValueError` with what it must be."""


def _require(holds: object, what: str) -> None:
    if not holds:
        raise ValueError(what)


def _instance(type: Any, what: str) -> Check:
    def check(value: Any) -> Any:
        _require(isinstance(value, type), what)
        return value

    return check


def _one_of(literal: Any) -> Check:
    def check(value: Any) -> Any:
        _require(value in get_args(literal), f"one of {', '.join(get_args(literal))}")
        return value

    return check


def _whole(least: int, most: float = math.inf) -> Check:
    def check(value: Any) -> Any:
        bounds = f"of at least {least}" if most == math.inf else f"from {least} to {most:,}"
        _require(type(value) is int and least <= value <= most, f"a whole number {bounds}")
        return value

    return check


def _seconds(value: Any) -> float:
    _require(
        type(value) is not bool and isinstance(value, int | float) and value > 0,
        "a positive number of seconds",
    )
    return float(min(value, 1e8))


def _size(value: Any) -> int:
    found = re.fullmatch(r"(\d{1,18}(?:\.\d+)?) ?(?:([kmgt])i?)?b?", str(value).strip().lower())
    size = float(found[1]) * 1024 ** " kmgt".index(found[2] or " ") if found else 0
    _require(size >= 1 << 20, "a size of at least 1M, such as 500M or 2G")
    return int(min(size, 1 << 60))


def _path(value: Any) -> str:
    _require(isinstance(value, str | os.PathLike) and os.fspath(value), "a path")
    _require("\0" not in os.fsdecode(value), "a path")
    return os.fsdecode(value)


def _each(check: Check) -> Check:
    def check_all(values: Any) -> tuple[Any, ...]:
        _require(isinstance(values, Sequence) and not isinstance(values, str | bytes), "a list")
        return tuple(map(check, values))

    return check_all


def _pairs(check_key: Check, check_value: Check) -> Check:
    def check(mapping: Any) -> tuple[tuple[Any, Any], ...]:
        _require(isinstance(mapping, Mapping), "a dictionary")
        return tuple((check_key(key), check_value(value)) for key, value in mapping.items())

    return check


def _flags(value: Any) -> tuple[str, ...]:
    import shlex

    try:
        return tuple(_each(_TEXT)(shlex.split(value) if isinstance(value, str) else value))
    except ValueError:
        raise ValueError("flags as a shell would take them") from None


def _check_names(value: Any) -> tuple[str, ...]:
    checks = [row.name for row in CHECKS]
    known = ("all", "none", *checks)
    what = f"a list of {', '.join(checks)}, all or none"
    _require(isinstance(value, Sequence), what)
    lists = [value] if isinstance(value, str) else value
    names = [name.strip() for each in lists for name in str(each).split(",")]
    _require(all(name in known for name in names), what)
    return tuple(name for name in known if name in names)


def _import_name(value: Any) -> Any:
    is_pair = isinstance(value, tuple) and len(value) == 2
    _require(is_pair and all(isinstance(part, str) for part in value), "keyed by (module, name)")
    return value


_TEXT, _FLAG = _instance(str, "text"), _instance(bool, "True or False")
_FUNCTION = _instance(Callable, "a function")
_LENGTH = _whole(0, _MOST_SYMBOLIC_BYTES)

_CHECKS: dict[str, Check] = {
    "entry": _TEXT,
    "args": _each(_instance(int | float | str | None, "a list of numbers, text and None")),
    "calls": _each(_TEXT),
    "sym_stdin": _LENGTH,
    "sym_args": _each(_LENGTH),
    "sym_files": _pairs(_TEXT, _LENGTH),
    "argv": _each(_TEXT),
    "env": _pairs(_TEXT, _TEXT),
    "seeds": _path,
    "unknown_imports": _one_of(UnknownImports),
    "checks": _check_names,
    "heap_checks": _FLAG,
    "functions": lambda value: dict(_pairs(_import_name, _FUNCTION)(value)),
    "include_dirs": _each(_path),
    "defines": _each(_TEXT),
    "cflags": _flags,
    "engine": _one_of(EngineName),
    "snapshots": _one_of(SnapshotPolicy),
    "solver": _one_of(SolverName),
    "solver_timeout": _seconds,
    "solver_shortcuts": _FLAG,
    "merge": _FLAG,
    "search": _one_of(SearchOrder),
    "fuzz": _one_of(Fuzzing),
    "dict": _path,
    "seed": _instance(int, "a whole number"),
    "cache": _FLAG,
    "timeout": _seconds,
    "max_paths": _whole(1),
    "max_memory": _size,
    "fail_fast": _FLAG,
    "jobs": _whole(1, _MOST_JOBS),
    "cluster": _TEXT,
    "out": _path,
    "resume": _path,
    "on_test": _FUNCTION,
}
_ENVIRONMENT_FIELDS = {"args": "arguments", "env": "variables"}


def checked(options: Mapping[str, Any], spell: Callable[[str], str] = str) -> dict[str, Any]:
    """The options that were given, in normal form. `spell` names one in a message."""
    normal = {}
    for name, value in options.items():
        if name not in _CHECKS:
            raise UsageError(f"there is no option {name!r}")
        try:
            if value is not None:
                normal[name] = _CHECKS[name](value)
        except ValueError as error:
            raise UsageError(f"{spell(name)} must be {error}, not {value!r}") from None
    if normal.get("functions") and (normal.get("cluster") or normal.get("jobs", 1) > 1):
        raise UsageError("host functions run in this process, so they cannot be used with workers")
    if normal.get("calls") and ("entry" in normal or normal.get("args")):
        others = f"{spell('entry')} and {spell('args')}"
        raise UsageError(f"{spell('calls')} takes the place of {others}, so leave those out")
    if "cluster" in normal and "jobs" in normal:
        raise UsageError(f"give {spell('jobs')} or {spell('cluster')}, but not both")
    return normal


def environment_fields(options: Mapping[str, Any]) -> dict[str, Any]:
    renamed = {_ENVIRONMENT_FIELDS.get(name, name): value for name, value in options.items()}
    return pick(renamed, Environment._fields)


def settings_of(options: Mapping[str, Any]) -> Settings:
    is_stored = "out" in options or "resume" in options
    keeps_tests = is_stored or "on_test" in options
    fields = pick(options, Settings._fields)
    if "dict" in options:
        from wasmtrail.api.dictionaries import read_dictionary

        fields["tokens"] = read_dictionary(options["dict"])
    return Settings(
        **fields, keeps_tests=keeps_tests, keeps_trails=is_stored, keeps_corpus=is_stored
    )


def fuzzing_of(options: Mapping[str, Any], program: Program) -> Fuzzing:
    is_special = options.get("functions") or options.get("engine") == "interpreter"
    asked: Fuzzing = options.get("fuzz", "off" if is_special else "auto")
    if not any(
        item.name.endswith("is_symbolic") for each in program.modules for item in each.imports
    ):
        return asked
    if asked == "only":
        raise UsageError("the program asks whether a value is symbolic, so it cannot be fuzzed")
    return "off"


def pick(options: Mapping[str, Any], names: Sequence[str]) -> dict[str, Any]:
    return {name: options[name] for name in names if name in options}
