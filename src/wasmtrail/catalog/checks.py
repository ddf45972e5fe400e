"""The checks that `--checks` can name: one row for each."""

from __future__ import annotations

from collections.abc import Collection
from typing import Literal, NamedTuple


class CheckRow(NamedTuple):
    name: str
    model: str | None
    """The full name of its subclass of `guest.Check`, which is imported only if the check is on.

    The class is given `program`; `heap` if the row has `heap_faults`; and `variables` if it has
    `variable_faults`. None if its models also serve without it, and so are in `linking/models.py`.
    """
    faults: str | None
    """What it finds, as a `safe` verdict without it lists under "not checked".

    None if a finished search rules those faults out even without the check.
    """
    heap_faults: str | None = None
    """What it finds only if the allocator is replaced. Saying so has the allocator replaced."""
    variable_faults: str | None = None
    """What it finds only if variables have red zones. Saying so has the compiler lay them out."""
    needs_every_local: bool = False
    """Whether even a local variable whose address is never taken needs red zones."""
    sanitizers: tuple[str, ...] = ()
    """The values of `-fsanitize=` that turn it on."""
    default: Literal["on", "for fuzz targets", "off"] = "off"
    why_not_interpreted: str | None = None
    """The reason, if it does not work with `--engine interpreter`."""


CHECKS = [
    CheckRow(
        "memory",
        None,
        "memory errors",
        heap_faults="memory errors in the heap",
        variable_faults="overflows of variables",
        sanitizers=("address", "hwaddress"),
        default="on",
    ),
    CheckRow("undefined", None, "undefined behaviour", sanitizers=("undefined",)),
    CheckRow(
        "uninitialised",
        "wasmtrail.checks.uninitialised.Uninitialised",
        "uninitialised reads",
        heap_faults="uninitialised reads of the heap",
        variable_faults="uninitialised local variables",
        needs_every_local=True,
        sanitizers=("memory",),
    ),
    CheckRow(
        "leaks",
        "wasmtrail.checks.heap.leaks.Leaks",
        "leaks",
        heap_faults="leaks",
        sanitizers=("leak",),
    ),
    CheckRow(
        "allocation-failure",
        "wasmtrail.checks.heap.failures.AllocationFailure",
        "failing allocations",
        heap_faults="failing allocations",
    ),
    CheckRow(
        "hangs",
        "wasmtrail.checks.hangs.Hangs",
        None,
        default="for fuzz targets",
        why_not_interpreted="the interpreter cannot compare states",
    ),
]


def rows_of(names: Collection[str]) -> list[CheckRow]:
    """The rows of the checks with these names, in the order of the table."""
    return [row for row in CHECKS if row.name in names]


def chosen_checks(names: Collection[str], *, is_fuzz_target: bool = False) -> frozenset[str]:
    """What `--checks` means. Names add to the default, unless `none` is among them."""
    defaults = () if "none" in names else ("on", "for fuzz targets") if is_fuzz_target else ("on",)
    return frozenset(
        row.name for row in CHECKS if row.name in names or row.default in defaults or "all" in names
    )
