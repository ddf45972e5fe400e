"""What is to be explored, and how."""

from __future__ import annotations

from typing import Literal, NamedTuple

from wasmtrail.frontend.module import Program
from wasmtrail.guest.environment import Environment

EngineName = Literal["compiled", "interpreter"]
SnapshotPolicy = Literal["auto", "always", "never"]
SolverName = Literal["bitwuzla", "z3"]
Fuzzing = Literal["auto", "off", "only"]


class Settings(NamedTuple):
    engine: EngineName = "compiled"
    snapshots: SnapshotPolicy = "auto"
    solver: SolverName = "bitwuzla"
    solver_timeout: float = 60.0
    solver_shortcuts: bool = True
    search: str = "coverage"
    """A name in `ORDERS`."""
    seed: int = 0
    cache: bool = True
    max_memory: int | None = None
    """In bytes, for one process."""
    keeps_tests: bool = True
    only_stores_tests: bool = False
    """Nobody looks at them, so workers send them as the lines of their file."""
    keeps_trails: bool = False
    optimise_at_once: bool = False
    """For testing the second tier on code that is not hot."""
    optimises: bool = True
    fuzz: Fuzzing = "off"
    tokens: tuple[bytes, ...] = ()
    """The user's dictionary."""
    keeps_corpus: bool = False


class Job(NamedTuple):
    program: Program
    environment: Environment = Environment()
    settings: Settings = Settings()
