"""The options that say how a program is called, and what it finds around it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import Literal, NamedTuple


class Environment(NamedTuple):
    entry: str | None = None
    arguments: tuple[str | int | float | None, ...] = ()
    """The entry's first parameters: a number, its text, or None for a symbolic one."""
    sym_stdin: int | None = None
    sym_args: tuple[int, ...] = ()
    sym_files: tuple[tuple[str, int], ...] = ()
    argv: tuple[str, ...] = ()
    """Concrete command-line arguments, after the program's name and before the symbolic ones."""
    variables: tuple[tuple[str, str], ...] = ()
    read_stdin: Callable[[int], bytes] | None = None
    """Concrete standard input, for a single run."""
    unknown_imports: Literal["stop", "symbolic"] = "stop"
    heap_checks: bool = True
    functions: Mapping[tuple[str, str], Callable[..., object]] = MappingProxyType({})
    """The user's own host functions, by module and name."""
    checks: tuple[str, ...] = ()
    """The names of checks and groups, as the user gave them; see `catalog.checks.chosen_checks`."""
    calls: tuple[str, ...] = ()
    """In place of an entry: calls such as `feed($0, buffer:8, length)`, made in order."""
    merge: bool = False
    """Whether branches are merged. The option is here because it changes what the paths are."""
