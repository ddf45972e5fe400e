"""Validators for the values of options.

Each returns a value in its normal form, such as a tuple for any list, or raises `ValueError` with
words that complete "the option must be ...".
"""

from __future__ import annotations

import math
import os
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeVar

from wasmtrail.catalog.checks import CHECKS

_T = TypeVar("_T")
_Key = TypeVar("_Key")

Validator = Callable[[Any], _T]


def _require(holds: object, what: str, value: _T) -> _T:
    if not holds:
        raise ValueError(what)
    return value


def instance(type: type[_T], what: str) -> Validator[_T]:
    return lambda value: _require(isinstance(value, type), what, value)


text, boolean = instance(str, "text"), instance(bool, "True or False")


def one_of(choices: Iterable[_T]) -> Validator[_T]:
    """`choices` is read at each use, so it may be a table that grows."""
    return lambda value: _require(
        value in tuple(choices), f"one of {', '.join(map(str, choices))}", value
    )


def whole(least: int, most: float = math.inf) -> Validator[int]:
    bounds = f"of at least {least}" if most == math.inf else f"from {least} to {most:,}"
    return lambda value: _require(
        type(value) is int and least <= value <= most, f"a whole number {bounds}", value
    )


def each(validate: Validator[_T]) -> Validator[tuple[_T, ...]]:
    def validate_all(values: Any) -> tuple[_T, ...]:
        is_list = isinstance(values, Sequence) and not isinstance(values, str | bytes)
        return tuple(map(validate, _require(is_list, "a list", values)))

    return validate_all


def pairs(key: Validator[_Key], value: Validator[_T]) -> Validator[tuple[tuple[_Key, _T], ...]]:
    def validate_all(mapping: Any) -> tuple[tuple[_Key, _T], ...]:
        items = _require(isinstance(mapping, Mapping), "a dictionary", mapping).items()
        return tuple((key(name), value(item)) for name, item in items)

    return validate_all


def argument(value: int | float | str | None) -> int | float | str | None:
    is_argument = isinstance(value, int | float | str | None)
    return _require(is_argument, "a list of numbers, text and None", value)


def function(value: Callable[..., object]) -> Callable[..., object]:
    return _require(callable(value), "a function", value)


def seconds(value: Any) -> float:
    is_positive = type(value) is not bool and isinstance(value, int | float) and value > 0
    return float(min(_require(is_positive, "a positive number of seconds", value), 1e8))


def size(value: Any) -> int:
    found = re.fullmatch(r"(\d{1,18}(?:\.\d+)?) ?(?:([kmgt])i?)?b?", str(value).strip().lower())
    count = float(found[1]) * 1024 ** " kmgt".index(found[2] or " ") if found else 0
    what = "a size of at least 1M, such as 500M or 2G"
    return _require(count >= 1 << 20, what, int(min(count, 1 << 60)))


def path(value: Any) -> str:
    name = os.fsdecode(value) if isinstance(value, str | os.PathLike) else ""
    return _require(name and "\0" not in name, "a path", name)


def compiler_flags(value: Any) -> tuple[str, ...]:
    import shlex

    try:
        return each(text)(shlex.split(value) if isinstance(value, str) else value)
    except ValueError:
        raise ValueError("flags as a shell would take them") from None


def check_names(value: Any) -> tuple[str, ...]:
    checks = [row.name for row in CHECKS]
    known = ("all", "none", *checks)
    what = f"a list of {', '.join(checks)}, all or none"
    lists = (
        [value] if isinstance(value, str) else _require(isinstance(value, Sequence), what, value)
    )
    names = {name.strip() for part in lists for name in str(part).split(",")}
    return _require(names <= set(known), what, tuple(name for name in known if name in names))


def host_functions(value: Any) -> Mapping[tuple[str, str], Callable[..., object]]:
    return dict(pairs(_import_name, function)(value))


def _import_name(value: tuple[str, str]) -> tuple[str, str]:
    is_pair = isinstance(value, tuple) and len(value) == 2
    is_name = is_pair and all(isinstance(part, str) for part in value)
    return _require(is_name, "keyed by (module, name)", value)
