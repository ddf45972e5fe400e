"""The kinds of finding: one row for each.

A model reports one by raising `guest.Failure` with its name. The runtime reports one by the `Trap`
of the same name, such as `Trap.DIVIDE_BY_ZERO` for `divide-by-zero`.
"""

from __future__ import annotations

from enum import Enum
from typing import Literal, NamedTuple


class FindingKind(NamedTuple):
    name: str
    meaning: str
    """A sentence that describes every finding of this kind, as SARIF's rule for it."""
    confirmer: Literal["checks", "baseline", "wasmtime", "wasmtime, then checks"] = "checks"
    """Where a finding's input is run again before the finding is shown:

    - `checks`: in our interpreter with the checks on, or in baseline code if the run is long.
    - `baseline`: in baseline code at once, for what the interpreter cannot see.
    - `wasmtime`: in Wasmtime, which runs no checks and replaces none of the module's functions.
    - `wasmtime, then checks`: as for `checks`, but only if Wasmtime does not see the failure.
    """
    trap_message: str | None = None
    """The message for the runtime's trap. Without one, a check's `explain` describes the trap."""
    wasmtime_trap: int | None = None
    """The number of this trap in Wasmtime's C API, its `wasmtime_trap_code_t`."""
    is_bad_address: bool = False
    """Whether a pointer that was made symbolic by mistake leads to it. The message then says so."""
    is_hit_by_wild_index: bool = False
    """Whether an index far out of bounds can end as this kind, depending on what lies there."""


def _trap(
    name: str, code: int | None, meaning: str, message: str, *, is_bad_address: bool = False
) -> FindingKind:
    """A failure that stops Wasmtime too."""
    return FindingKind(name, meaning, "wasmtime", message, code, is_bad_address)


def _access(name: str, meaning: str, *, is_bad_address: bool = True) -> FindingKind:
    """An access to bytes that the check `memory` guards."""
    return FindingKind(name, meaning, is_bad_address=is_bad_address, is_hit_by_wild_index=True)


FINDING_KINDS = [
    # The traps of WebAssembly
    _trap("unreachable", 9, "The program can abort, panic or reach `unreachable`",
          "an unreachable instruction was reached"),
    _trap("divide-by-zero", 7, "An integer can be divided by zero",
          "an integer was divided by zero"),
    _trap("integer-overflow", 6, "The result of a division or a conversion can be out of range",
          "the result does not fit in its integer type"),
    _trap("invalid-conversion", 8, "NaN can be converted to an integer",
          "a NaN was converted to an integer"),
    _trap("memory-out-of-bounds", 1, "An access can fall outside the memory",
          "an access lies outside the memory", is_bad_address=True),
    _trap("table-out-of-bounds", 3, "An access can fall outside a table",
          "an index lies outside the table"),
    _trap("array-out-of-bounds", 14, "An access can fall outside an array",
          "an index lies outside the array", is_bad_address=True),
    _trap("null-call", 4, "A null function can be called", "a null function reference was called"),
    _trap("signature-mismatch", 5, "An indirect call can reach a function of another type",
          "the function in the table has a different type than the call expects; native code may "
          "get away with a call through a cast function pointer, but WebAssembly does not"),
    _trap("null-reference", 13, "A null reference can be used", "a null reference was used"),
    _trap("cast-failure", 16, "A reference can be cast to a type that it does not have",
          "a reference does not have the type that it was cast to"),
    _trap("unaligned-atomic", 2, "An atomic access can be misaligned",
          "the address of an atomic access is not a multiple of its size"),
    _trap("unshared-wait", 12, "The program can wait on a memory that is not shared",
          "the program waits on a memory that is not shared"),
    FindingKind("uncaught-exception", "An exception can go uncaught", "wasmtime"),
    # A C stack that overflows into the program's data need not make Wasmtime trap.
    FindingKind("stack-exhausted", "The call stack can run out", "wasmtime, then checks",
                trap_message="calls are nested too deeply", wasmtime_trap=0),
    # What harnesses and comparisons report
    _trap("assertion", None, "An assertion can fail", "an assertion failed"),
    FindingKind("unexpected-exit", "A fuzz target can exit", "wasmtime"),
    FindingKind("mismatch", "Two modules can behave differently on the same inputs", "wasmtime"),
    # What the checks report
    _access("stack-buffer-overflow", "An access can fall outside its local variable"),
    _access("global-buffer-overflow", "An access can fall outside its global variable"),
    _access("heap-overflow", "An access can fall outside its heap block"),
    _access("use-after-free", "A heap block can be used after it was freed", is_bad_address=False),
    _access("use-after-scope",
            "A local variable can be used after its scope or its function has ended",
            is_bad_address=False),
    _access("write-to-constant", "A constant can be written to"),
    _access("null-dereference", "A null pointer can be dereferenced"),
    FindingKind("double-free", "A heap block can be freed twice"),
    FindingKind("invalid-free", "Something that is not a heap block can be freed"),
    FindingKind("mismatched-free",
                "A heap block can be released in a way that does not match its allocation"),
    FindingKind("overlapping-copy", "The source and the destination of a copy can overlap"),
    # A module with its own runtime for UBSan may print a report in Wasmtime, and go on.
    FindingKind("undefined-behaviour", "An operation can have undefined behaviour",
                "wasmtime, then checks"),
    FindingKind("uninitialised-read",
                "A decision or an address can depend on bytes that nothing wrote"),
    FindingKind("memory-leak", "A heap block can be lost without being freed"),
    FindingKind("hang", "The program can run for ever", "baseline"),
]  # fmt: skip


def kind_named(name: str) -> FindingKind:
    """An outcome without a row, such as `return` or `exit`, is one that Wasmtime can repeat."""
    rows = (kind for kind in FINDING_KINDS if kind.name == name)
    return next(rows, None) or FindingKind(name, name, "wasmtime")


def name_of_trap(trap: Enum) -> str:
    """The name of the kind that a `runtime.Trap` stands for."""
    return trap.name.lower().replace("_", "-")
