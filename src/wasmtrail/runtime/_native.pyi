"""The types of the C++ runtime's Python module, which `bindings/` defines."""

import enum
from collections.abc import Callable, Mapping, Sequence
from typing import Any

MOST_CALL_DEPTH: int
LAYOUT: dict[str, int]
"""The sizes and offsets that generated code depends on."""

class Op(enum.Enum):
    ADD = 0
    SUB = 1
    MUL = 2
    DIV_U = 3
    DIV_S = 4
    REM_U = 5
    REM_S = 6
    AND = 7
    OR = 8
    XOR = 9
    SHL = 10
    SHR_U = 11
    SHR_S = 12
    CLZ = 13
    CTZ = 14
    POPCNT = 15
    EQ = 16
    NE = 17
    LT_U = 18
    LT_S = 19
    LE_U = 20
    LE_S = 21
    SELECT = 22
    EXTRACT = 23
    CONCAT = 24
    EXTEND_U = 25
    EXTEND_S = 26
    FADD = 27
    FSUB = 28
    FMUL = 29
    FDIV = 30
    FSQRT = 31
    FCEIL = 32
    FFLOOR = 33
    FTRUNC = 34
    FNEAREST = 35
    FEQ = 36
    FLT = 37
    FLE = 38
    FRESIZE = 39
    FLOAT_TO_U = 40
    FLOAT_TO_S = 41
    FLOAT_FROM_U = 42
    FLOAT_FROM_S = 43
    CONSTANT = 44
    VARIABLE = 45
    POINTER = 46

class Trap(enum.Enum):
    ASSERTION = 0
    UNREACHABLE = 1
    DIVIDE_BY_ZERO = 2
    INTEGER_OVERFLOW = 3
    INVALID_CONVERSION = 4
    MEMORY_OUT_OF_BOUNDS = 5
    TABLE_OUT_OF_BOUNDS = 6
    NULL_CALL = 7
    SIGNATURE_MISMATCH = 8
    STACK_EXHAUSTED = 9
    HEAP_OVERFLOW = 10
    USE_AFTER_FREE = 11
    UNCAUGHT_EXCEPTION = 12
    NULL_REFERENCE = 13
    CAST_FAILURE = 14
    ARRAY_OUT_OF_BOUNDS = 15
    UNALIGNED_ATOMIC = 16
    UNSHARED_WAIT = 17
    ENDLESS_WAIT = 18
    ALLOCATION_LIMIT = 19
    DOUBLE_FREE = 20
    INVALID_FREE = 21
    MISMATCHED_FREE = 22
    STACK_BUFFER_OVERFLOW = 23
    GLOBAL_BUFFER_OVERFLOW = 24
    NULL_DEREFERENCE = 25
    USE_AFTER_SCOPE = 26
    WRITE_TO_CONSTANT = 27
    UNINITIALISED_READ = 28
    MEMORY_LEAK = 29
    HANG = 30
    BLOCK_TOO_LARGE = 31
    HEAP_FULL = 32
    REJECTED = 33
    UNDEFINED_INPUT = 34

class HeapService(enum.Enum):
    ALLOCATE = 0
    COLLECT = 1
    RECORD_CALLS = 2

class Stop(enum.Enum):
    RETURNED = 0
    TRAPPED = 1
    HOST_CALL = 2
    NEEDS_CODE = 3
    HOT = 4
    OUT_OF_FUEL = 5
    ARRIVED = 6
    DIVERGED = 7
    INTERRUPTED = 8
    OUT_OF_MEMORY = 9

class Answer(enum.Enum):
    UNKNOWN = 0
    SATISFIABLE = 1
    UNSATISFIABLE = 2

class SnapshotMode(enum.Enum):
    AUTO = 0
    ALWAYS = 1
    NEVER = 2

class Halt(Exception):
    """The run has stopped. `Run.stop` says why."""

class Value:
    """A number, or a term."""

    def __init__(self, width: int, bits: int) -> None: ...
    @property
    def width(self) -> int: ...
    @property
    def term(self) -> int:
        """The term's id, or zero for a number."""
    @property
    def bits(self) -> int:
        """The number. It is meaningless if there is a term."""

def fold(op: Op, width: int, operand_width: int, a: int, b: int, c: int, /) -> int: ...
def entry_points() -> dict[str, int]: ...
def baseline_calls() -> list[str]: ...
def release_free_memory() -> None: ...

class Terms:
    def __len__(self) -> int: ...
    def apply(self, op: Op, width: int, /, *operands: Value) -> Value: ...
    def bounded_pointer(self, address: Value, base: int, size: Value, /) -> Value: ...
    def constant(self, width: int, bits: int, /) -> int: ...
    def variable(self, ordinal: int, width: int, /) -> int: ...
    def make(self, op: Op, width: int, a: int, b: int = 0, c: int = 0) -> int: ...
    def make_unsimplified(self, op: Op, width: int, a: int, b: int = 0, c: int = 0) -> int: ...
    def term_of(self, value: Value, /) -> int: ...
    def value_of(self, term: int, /) -> Value: ...
    def node(self, term: int, /) -> tuple[Op, int, int, int, int, int]:
        """The primitive, the width, three operands or zeros, and bits or an ordinal."""
    def may_be_one(self, term: int, /) -> int: ...
    def lookup(self, width: int, index: int, entries: Sequence[int], /) -> int: ...
    def rule_uses(self) -> dict[str, int]: ...

class Evaluator:
    def __init__(self, terms: Terms, /) -> None: ...
    def use(self, values: Mapping[int, int], /) -> None:
        """Gives variables, named by their terms, their bits. The others are zero."""
    def bits(self, term: int, /) -> int: ...
    def all_hold(self, conditions: Sequence[int], /) -> bool: ...
    def survey(self, conditions: Sequence[int], /) -> tuple[list[int], int, int]:
        """The variables, the rough number of gates in a circuit, and the depth of the terms."""

class Backtracking:
    """See `shortcuts/candidates/backtracking.hpp`."""

    def __init__(self, terms: Terms, /) -> None: ...
    def begin(self, conditions: Sequence[int], /) -> bool: ...
    def advance(self, steps: int, /) -> Answer: ...
    def value(self, variable: int, /) -> int: ...
    @property
    def progress(self) -> float: ...
    @property
    def has_given_up(self) -> bool: ...

class Branch:
    def __init__(self, assignment: Sequence[int], depth: int, digest: int, /) -> None:
        """The branch at `depth` and `digest` along an input's path. Depth 0 is the whole tree."""
    @staticmethod
    def unpack(patch: bytes, depth: int, digest: int, /) -> Branch:
        """A branch from its portable form. The patch changes an input of zeros."""
    @property
    def assignment(self) -> list[int]: ...
    @property
    def depth(self) -> int: ...
    @property
    def digest(self) -> int: ...
    @property
    def solved(self) -> bool: ...
    @property
    def postponed(self) -> bool: ...
    @property
    def enumeration(self) -> int: ...
    @property
    def counter(self) -> int:
        """The novelty counter, shared by branches of one place, side and calling context."""

    @property
    def place(self) -> tuple[int, int]: ...

class Dive:
    discoveries_seen: int
    probes_seen: int
    paths: int
    rejected: int
    rows: bytes
    before: tuple[int, int]
    def __init__(self, executor: Executor, /) -> None: ...
    def note_end(self) -> None: ...
    def keep_rows(
        self, inputs: Sequence[tuple[int, int]], results: Sequence[tuple[int, int]], /
    ) -> None: ...
    def may_take(self, branch: Branch, most_depth: int, /) -> bool: ...
    def run(
        self,
        waiting: Sequence[Branch],
        runs: int,
        depth: int,
        takes_novel: bool,
        fuel: int,
        instructions: int,
        queries: int,
        /,
    ) -> None: ...
    def take_left(self) -> list[Branch]: ...
    def take_unfinished(self) -> Branch | None: ...

class Packer:
    """See `bindings/packer.hpp`, and `terms/patch.hpp` for what a patch is."""

    def pack(self, branch: Branch, /) -> tuple[tuple[bytes, ...], bytes]:
        """The branch's input: the patches that it shares with other branches, and its own."""

def check_patch(patch: bytes, /) -> None:
    """Raises `ValueError` if it is damaged."""

class Sanitizer:
    """See `checks/sanitizer.hpp`. It guards one memory."""

    calls_kept: int
    tracks_writes: bool
    leaks: list[int]
    global_descriptions: set[int]

    def guard(self, address: int, /) -> int: ...
    def change_guards(self, address: int, length: int, kept: int, added: int, /) -> None: ...
    def accessible(self, address: int, most: int, /) -> int: ...
    def raw_bytes(self, address: int, length: int, /) -> bytes: ...
    def configure_heap(self, failing_size: int, spare: int, end: int, pads: bool, /) -> None: ...
    def guard_below_stack(self, end: int, space: int, pointer_address: int, /) -> None: ...
    def track_writes(self) -> None: ...
    def mismatch(self) -> tuple[int, int, int, int, Value | None]:
        """The family and alignment of a block, then those of its release, and the size given."""
    def use(self, value: Value, /) -> None:
        """Traps if the value depends on uninitialised bytes."""
    def keep_calls(self, depth: int, /) -> None: ...
    def keep_arrays(self) -> None: ...
    def calls(self, number: int, /) -> list[tuple[int, int]]: ...
    def fill_block_with_inputs(self, base: int, size: Value, first: int, count: int, /) -> bool: ...
    def fill_block(self, base: int, size: Value, data: Sequence[Value], /) -> bool: ...
    def blocks(self) -> list[tuple[int, Value, bool, int, int]]:
        """Each block's base, size, whether it is freed, and its allocating and freeing stacks."""
    def arrays(self) -> list[tuple[int, Value, int]]:
        """The base, size and allocating call stack of each array from `alloca`."""

class State:
    """See `state/state.hpp`. Spaces and functions are named by their numbers."""

    terms: Terms
    host: Any
    input_count: int
    function: int
    point: int
    saved_bytes: int

    def add_space(self, size: int, capacity: int, out_of_bounds: Trap, /) -> int: ...
    def size(self, space: int, /) -> int: ...
    def resize(self, space: int, size: int, /) -> None: ...
    def set_inputs_aside(self, count: int, /) -> None: ...
    def slots(self, count: int, /) -> list[Value]: ...
    def frames(self, most: int, /) -> list[tuple[int, int]]: ...
    def locate(self, function: int, point: int, /) -> None: ...
    def probes(self, function: int, /) -> bytes: ...
    def probes_set(self) -> int: ...

class Run:
    """See `state/run.hpp`."""

    stop: Stop
    trap: Trap
    instructions: int
    fault_is_wild: bool
    most_call_depth: int
    interrupts: Callable[[], bool] | None

class Snapshots:
    """See `exploration/snapshots.hpp`."""

    compiling_seconds: float
    taken: int
    evicted: int

    def set_origin(self) -> None: ...
    def configure(self, mode: SnapshotMode, budget: int, /) -> None: ...
    def forbid(self) -> None: ...
    def note_verdict(self, feasible: bool, /) -> None: ...

class Merger:
    """See `exploration/merging/merger.hpp`."""

    merges_everywhere: bool

    def add_diamond(
        self,
        function: int,
        branch: int,
        then: int,
        otherwise: int,
        join: int,
        has_dead_end: bool,
        live_slots: Sequence[int],
        /,
    ) -> None: ...
    def take_merged(self) -> int: ...

class Exploration:
    """See `exploration/exploration.hpp`."""

    snapshots: Snapshots
    merger: Merger
    novelty: Novelty
    forks: bool
    only_novel_branches: bool
    passing_side: Callable[[int, int], bool | None] | None
    branches_waiting: int
    has_arrived: bool
    new_instructions: int
    new_symbolic_steps: int
    depth: int
    digest: int

    def __init__(self, state: State, run: Run, /) -> None: ...
    def decide(self, condition: Value, /) -> bool: ...
    def trap_if(self, condition: Value, trap: Trap, /) -> None: ...
    def pick(self, value: Value, /) -> int: ...
    def peek(self, value: Value, /) -> int: ...
    def bounds(self, value: Value, /) -> tuple[int, int]: ...
    def new_input(self, width: int, /) -> Value: ...
    def input_bytes(self, first: int, count: int, /) -> list[Value]: ...
    def branch(self, condition: Value, probe: int, /) -> bool: ...
    def choose_arm(self, index: Value, probe: int, table: Sequence[int], /) -> int: ...
    def enter(self, probe: int, instructions: int, /) -> None: ...
    def start(self, branch: Branch, /) -> bool: ...
    def suspend(self) -> Branch: ...
    def take_branches(self) -> list[Branch]: ...
    def decisions(self) -> list[tuple[int, int, int, bool, bool]]: ...
    def inputs(self) -> list[int]: ...
    def fault(self) -> tuple[int, int]: ...
    def repeated_forks(self, least: int, /) -> list[tuple[int, int, int]]:
        """The count, function and point of each place with at least `least` forks."""
    def last_decision_alone(self, branch: Branch, /) -> Branch: ...
    def last_turns(self, below: int, most: int, /) -> list[Branch]: ...
    def note_exit(self) -> None:
        """The run has just exited, so its last decision may be a dead end."""

class BranchSolver:
    """The runtime's own solver layers, for a waiting branch. See `bindings/branches.cpp`."""

    queries: int
    seconds: float

    def __init__(self, exploration: Exploration, /) -> None: ...
    def try_shortcuts(self, branch: Branch, /) -> Answer: ...
    def constraints(self, branch: Branch, /) -> list[int]: ...
    def adopt(self, branch: Branch, values: Mapping[int, int], /) -> bool: ...
    def offer(self, branches: Sequence[Branch], seed: Branch, /) -> int | None: ...
    def enable_shortcut(self, name: str, enabled: bool, /) -> None: ...
    def shortcut_answers(self) -> list[tuple[str, int]]: ...

class Accesses:
    """See `access/access.hpp`."""

    def __init__(self, exploration: Exploration, /) -> None: ...
    def load(self, space: int, address: Value, offset: int, length: int, /) -> Value: ...
    def store(self, space: int, address: Value, offset: int, value: Value, /) -> None: ...
    def fill(self, space: int, address: Value, pattern: Value, length: Value, /) -> None: ...
    def copy(
        self, space: int, address: Value, source: int, origin: Value, length: Value, /
    ) -> None: ...
    def read(self, space: int, address: int, length: int, /) -> bytes | list[Value]: ...
    def write(self, space: int, address: int, data: bytes | Sequence[Value], /) -> None: ...
    def write_inputs(self, space: int, address: int, first: int, count: int, /) -> None: ...
    def serve_heap(
        self, headers: int, service: HeapService, first: Value, second: Value, /
    ) -> int: ...
    def call_native(
        self,
        name: str,
        memory: int,
        arguments: Sequence[Value],
        calls: Sequence[tuple[int, int]],
        /,
    ) -> list[Value]:
        """Calls a native, and returns the slots it leaves. `calls` is the interpreter's stack."""

def add_sanitizer(exploration: Exploration, memory: int, /) -> Sanitizer: ...

class Executor:
    """See `execution/executor.hpp`."""

    def __init__(self, exploration: Exploration, /) -> None: ...
    def add_function(self, is_host: bool, slot_count: int, /) -> int: ...
    def prepare(
        self, function: int, probes: int, instructions: int, stack_cost: int, whole_words: bool, /
    ) -> None: ...
    def load_baseline(
        self, function: int, calls: bytes, symbols: Sequence[int], has_coverage: bool, /
    ) -> int:
        """Gives the function its table of calls. Returns the code to `install`."""
    def install(
        self,
        function: int,
        code: int,
        slot_count: int,
        constants: Sequence[Sequence[int]],
        local_widths: Sequence[int],
        safepoints: int,
        threshold: int,
        /,
    ) -> None: ...
    def install_optimised(self, function: int, safepoint: int, code: int, /) -> None: ...
    def install_handlers(self, function: int, points: Sequence[int], /) -> None:
        """Sets the points after the function's calls that lie within a `try`, ascending."""
    def make_native(self, function: int, name: str, memory: int, /) -> None: ...
    def is_native(self, function: int, /) -> bool: ...
    def indirect_callees(self, function: int, /) -> list[int]: ...
    def deoptimisations(self, function: int, /) -> int: ...
    def address_for(self, name: str, number: int, /) -> int: ...
    def call(self, function: int, arguments: Sequence[Value], /) -> None: ...
    def execute(self, fuel: int, /) -> Stop: ...
    def return_from_host(self, results: Sequence[Value], /) -> None: ...
    def redirect(self, function: int, arguments: Sequence[Value], /) -> None: ...
    def watch_for_hangs(self) -> None:
        """From now on `execute` may trap with `HANG`. Call it again for each run."""

class Rank(enum.IntEnum):
    KNOWN = 0
    RECORD = 1
    BUCKET = 2
    CONTEXT = 3
    FIRST = 4

class Origin(enum.Enum):
    MUTATION = 0
    SOLVER = 1
    SEED = 2
    ELSEWHERE = 3

class Standing(enum.Enum):
    DROPPED = 0
    KEPT = 1
    COVERS = 3

class Do(enum.Enum):
    SWITCH = 0
    TRAP_IF = 1
    LOAD = 2
    STORE = 3
    WRITE = 4
    FILL = 5
    COPY = 6
    CHECK = 7
    SIZE = 8
    RESIZE = 9
    KEEP = 10
    CALLS = 11
    NATIVE = 12
    ANSWER = 13
    NEW_NUMBER = 14
    NEW_STRING = 15
    NUMBER = 16
    BYTE = 17
    LENGTH = 18
    PASTE = 19
    RETURN = 20
    REDIRECT = 21
    EXIT = 22
    FAIL = 23

class Novelty:
    """See `novelty/novelty.hpp`."""

    discoveries: int
    arms_reached: int
    def set_library(self, function: int, /) -> None: ...
    def set_body(self, function: int, body: int, links: int, /) -> None: ...
    def rank(self, branch: Branch, /) -> Rank: ...
    def reach(self, branch: Branch, /) -> None: ...
    def is_library(self, branch: Branch, /) -> bool: ...
    def coverage(self, state: State, function: int, /) -> bytes:
        """The function's probes, as the fuzzer's runs have set them."""

class HostCalls:
    """See `fuzzing/host_calls.hpp`."""

    is_recording: bool
    def take_over(self, function: int, parameters: int, is_recorded: bool, /) -> None: ...
    def perform(self, what: Do, detail: int, operands: Sequence[Value], data: bytes, /) -> int: ...
    def stop_recording(self) -> None: ...
    def begin_unrecorded(self) -> None: ...

class Shape:
    """The inputs that a run asked for."""

class Suspect:
    assignment: list[int]
    origin: Origin
    is_unfinished: bool

class Fuzzer:
    """See `fuzzing/fuzzer.hpp`. A sample is its numbers, eight bytes each, and its strings."""

    host_calls: HostCalls
    rank_to_follow: Rank | None
    distinct_paths: float
    has_inputs: bool
    work_done: int
    executions: int
    passes: int
    has_slow_inputs: bool
    work_at_novelty: list[int]
    work_at_solution: int
    def __init__(
        self, executor: Executor, stages: Sequence[int], seed: int, makes_terms: bool, /
    ) -> None: ...
    def run(self, work: int, /) -> Stop: ...
    def end_run(self, has_failed: bool, /) -> None: ...
    def give(self, sample: tuple[bytes, Sequence[bytes]], origin: Origin, /) -> None: ...
    def give_solved(self, shape: Shape, branch: Branch, /) -> int:
        """Queues a solved branch's input, and returns the size of its sample."""

    def limit_corpus(self, most_bytes: int, /) -> None: ...
    @property
    def has_inputs_waiting(self) -> bool: ...
    @property
    def size_waiting(self) -> int:
        """The total size of the given samples that have yet to run."""

    def add_token(self, token: bytes, /) -> None: ...
    def add_constants(self, constants: Sequence[int], /) -> None: ...
    def take_suspects(self) -> list[Suspect]: ...
    def take_changes(self) -> list[tuple[tuple[bytes, list[bytes]], Standing]]: ...
    def take_to_follow(self) -> tuple[list[int], Shape, int] | None:
        """The next input for the concolic executor: its assignment, shape and cost in fuel."""
