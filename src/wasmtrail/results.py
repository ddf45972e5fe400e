"""What an exploration produces, as plain immutable data."""

from __future__ import annotations

import struct
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

FORMAT = 1

Verdict = Literal["safe", "bugs", "incomplete"]
Finder = Literal["solver", "fuzzer"]
Confirmer = Literal["wasmtime", "interpreter", "baseline"]


@dataclass(frozen=True, slots=True)
class Value:
    """A WebAssembly value or a run of bytes, kept as its bit pattern."""

    type: str
    """`i32`, `i64`, `f32`, `f64`, `v128`, `funcref`, `externref`, `anyref`, `exnref` or `bytes`."""
    data: bytes
    """In memory order, so numbers are little-endian. A reference is 4 bytes, zero when null."""

    @property
    def value(self) -> int | float | bytes:
        """Integers are signed; `v128` and `bytes` stay bytes."""
        if self.type in ("f32", "f64"):
            return float(struct.unpack("<f" if self.type == "f32" else "<d", self.data)[0])
        if self.type in ("v128", "bytes"):
            return self.data
        return int.from_bytes(self.data, "little", signed=True)

    @property
    def hex(self) -> str:
        return (self.data if self.type == "bytes" else self.data[::-1]).hex()


@dataclass(frozen=True, slots=True)
class Input(Value):
    name: str


@dataclass(frozen=True, slots=True)
class Frame:
    """A place in the program. An inlined call is a frame of its own, at the same offset."""

    function: str
    offset: int
    """Of the instruction, in bytes from the start of the binary module."""
    file: str | None = None
    line: int | None = None
    column: int | None = None


@dataclass(frozen=True, slots=True)
class Outcome:
    kind: str
    """`return`, `exit`, or the kind of a finding."""
    values: tuple[Value, ...] = ()
    code: int | None = None


@dataclass(frozen=True, slots=True)
class Test:
    """Inputs that drive the program down one path."""

    __test__ = False  # Not for pytest to collect.

    inputs: tuple[Input, ...]
    outcome: Outcome
    path: str
    """A digest of the path's decisions: the same in every run, worker and engine."""
    answers: tuple[Value, ...] = ()
    """What host functions written in Python returned, in order, so a replay can do without them."""


@dataclass(frozen=True, slots=True)
class Finding:
    kind: str
    message: str
    inputs: tuple[Input, ...]
    stack: tuple[Frame, ...]
    """Innermost first."""
    place: Frame | None
    """The innermost frame of the user's own code; None for a trap while instantiating."""
    paths: int
    confirmed_by: Confirmer
    allocated_at: tuple[Frame, ...] = ()
    freed_at: tuple[Frame, ...] = ()
    stdout: bytes = b""
    stderr: bytes = b""
    answers: tuple[Value, ...] = ()
    found_by: Finder = "solver"


MERGE_ADVICE = "; without --merge, this one doubles the paths in each round of its loop"
"""Ends the message of a gap whose location is such a branch."""


@dataclass(frozen=True, slots=True)
class Gap:
    """Something that was left unexplored."""

    reason: str
    """`timeout`, `interrupted`, `max-paths`, `max-memory`, `fail-fast`, `solver-timeout`,
    `unknown-import`, `unmodelled-call`, `enumeration-limit`, `allocation-limit`, `harness`,
    `fuzz-only`, `host-function`, `threads`, `not-compared`, `vacuous`, `check-not-in-force`,
    `not-run`, `host-reference`, `unconfirmed` or `worker-lost`."""
    message: str
    count: int = 1
    location: Frame | None = None


@dataclass(frozen=True, slots=True)
class Seconds:
    total: float = 0.0
    compile: float = 0.0
    execute: float = 0.0
    solve: float = 0.0


@dataclass(frozen=True, slots=True)
class SnapshotCounts:
    taken: int = 0
    resumed: int = 0
    evicted: int = 0


@dataclass(frozen=True, slots=True)
class FuzzCounts:
    executions: int = 0
    seconds: float = 0.0
    corpus: int = 0
    """How many inputs it keeps."""


@dataclass(frozen=True, slots=True)
class Stats:
    seconds: Seconds = Seconds()
    queries: int = 0
    restarts: int = 0
    """Runs that began at the entry, the first included."""
    snapshots: SnapshotCounts = SnapshotCounts()
    instructions: int = 0
    rejected: int = 0
    """Runs that an assumption ended. They are not paths."""
    solver_layers: Mapping[str, int] = field(default_factory=dict)
    """How many queries each layer of the solver chain answered."""
    workers: int = 1
    fuzz: FuzzCounts = FuzzCounts()


@dataclass(frozen=True, slots=True)
class FunctionCoverage:
    function: str
    index: int
    instructions: int
    instructions_covered: int
    branches: int
    """The arms of the function's `if`, `br_if` and `br_table` instructions."""
    branches_covered: int
    module: str | None = None
    """The name under which a script registers it. None for the main module."""


@dataclass(frozen=True, slots=True)
class Reach:
    """How much of the user's own code ran, of all that was compiled."""

    unit: Literal["lines", "instructions"]
    covered: int
    total: int
    never_ran: tuple[str, ...] = ()
    """If most of the code never ran, the largest functions of which nothing did."""

    @property
    def is_mostly_missed(self) -> bool:
        return 2 * self.covered < self.total


@dataclass(frozen=True, slots=True)
class Report:
    findings: tuple[Finding, ...]
    incomplete: tuple[Gap, ...]
    paths: int
    stats: Stats
    module: str
    """The name of the file that was explored."""
    entry: str | None
    symbolic: bool
    """Whether any run got a symbolic input. If none did, only one concrete run was checked."""
    assumptions: tuple[str, ...] = ()
    """What the engine supplied or took for granted, such as an imported memory."""
    coverage: tuple[FunctionCoverage, ...] = ()
    """One entry for each function that was entered."""
    unread_inputs: tuple[str, ...] = ()
    """The names of inputs that no run asked for, such as `stdin`."""
    checks: tuple[str, ...] | None = None
    """Those that were in force for this module. None in results that do not say."""
    compared: str | None = None
    """The name of the file that `module` was compared with."""
    unchecked: tuple[str, ...] = ()
    """What the `checks` miss in this program, such as "overflows of variables in libz.a"."""
    reach: Reach | None = None
    """None in results that do not say, or if a stop left no time to count."""

    @property
    def complete(self) -> bool:
        return not self.incomplete

    @property
    def verdict(self) -> Verdict:
        if self.findings:
            return "bugs"
        return "safe" if self.complete else "incomplete"


@dataclass(frozen=True, slots=True)
class Progress:
    seconds: float
    paths: int
    frontier: int
    findings: int
    instructions_covered: int
    instructions: int
    """In the functions entered so far."""
    executions: int = 0
    """Of the fuzzer."""
    instructions_fuzzed: int = 0
    """Those of the covered ones that the fuzzer reached first."""


@dataclass(frozen=True, slots=True)
class Decision:
    condition: str
    """What held on this path, in readable form."""
    offset: int
    resumed: bool = False
    """Whether this side was reached by resuming a snapshot."""


@dataclass(frozen=True, slots=True)
class Trail:
    """The decisions of one path at which the other side was, or might have been, feasible."""

    decisions: tuple[Decision, ...]
    test: Test
    omitted: int = 0
    """How many later decisions were left out."""


@dataclass(frozen=True, slots=True)
class Details:
    """What the HTML and lcov reports show beyond the `Report`."""

    executed: frozenset[int] = frozenset()
    """The offsets of the instructions that ran, numbered as `Program.origins` says."""
    arms: Mapping[int, tuple[bool, ...]] = field(default_factory=dict)
    """For the offset of each branch in an entered function, which of its arms were taken."""
    timeline: tuple[Progress, ...] = ()
    trails: tuple[Trail, ...] = ()
    """A bounded sample of the paths: the first ones found, and one for each finding."""
