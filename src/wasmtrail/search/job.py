"""A job: the program to explore, its environment, and the settings of the search."""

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
    """The search order, as a key of `ORDERS`."""
    seed: int = 0
    cache: bool = True
    max_memory: int | None = None
    """The memory limit of one process, in bytes."""
    keeps_tests: bool = True
    only_stores_tests: bool = False
    """Whether tests only go to disk, so that workers can send them already serialised."""
    keeps_trails: bool = False
    optimise_at_once: bool = False
    """Whether to optimise code that is not hot, for testing the optimised tier."""
    optimises: bool = True
    fuzz: Fuzzing = "off"
    tokens: tuple[bytes, ...] = ()
    """The user's dictionary."""
    keeps_corpus: bool = False


class Job(NamedTuple):
    program: Program
    environment: Environment = Environment()
    settings: Settings = Settings()
