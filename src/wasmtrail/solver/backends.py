"""What an SMT back end must do, and which ones there are."""

from __future__ import annotations

import importlib
import importlib.util
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol

from wasmtrail.errors import UsageError
from wasmtrail.runtime import Answer, Op

Node = tuple[Op, int, int, int, int, int]
"""A term as `Terms.node` gives it: operator, width, three operands and payload."""

Expression = Any
"""A term of the back end's library."""


class Query(NamedTuple):
    conditions: Sequence[int]
    variables: Sequence[int]
    seconds: float
    renew: bool
    """Whether to drop what earlier queries have left in the solver."""


class Outcome(NamedTuple):
    answer: Answer
    values: Sequence[int] = ()
    """The bits of each variable if satisfiable. If not, the conditions that contradict."""


class Backend(Protocol):
    def check(self, query: Query, should_stop: Callable[[], bool]) -> Outcome: ...


class Library(NamedTuple):
    requirement: str
    stops_when_asked: bool
    """Whether its back end polls `should_stop`, once the query has become a circuit."""


BACKENDS = {
    "bitwuzla": Library("bitwuzla", stops_when_asked=True),
    "z3": Library("wasmtrail[z3]", stops_when_asked=False),
}


def check_backend(name: str) -> None:
    """Raises `UsageError` unless the back end is installed. Imports nothing."""
    if name not in BACKENDS:
        raise UsageError(f"unknown solver {name!r}; choose {' or '.join(BACKENDS)}")
    if importlib.util.find_spec(name) is None:
        requirement = BACKENDS[name].requirement
        raise UsageError(f"the solver {name} is not installed; run: pip install '{requirement}'")


def create_backend(name: str, node: Callable[[int], Node]) -> Backend:
    backend: Backend = importlib.import_module(f"wasmtrail.solver.{name}_backend").create(node)
    return backend
