"""Finds the Kani proof harnesses that a module exports through our stand-in for the `kani` crate.

A proof is exported as `proof:PATH@PLACE`. That function returns at once if its argument is zero,
and otherwise runs the proof and ends the path.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from wasmtrail.frontend.module import Import, Module, ValueType
from wasmtrail.guest import Exit, Failure, Guest, HostFunction, Model, words
from wasmtrail.linking.calls.script import Line, Passed
from wasmtrail.linking.calls.syntax import Scalar
from wasmtrail.runtime import Value

PREFIX = "proof:"
RUNNING = "proofs.running"
"""The key under which a path remembers the `Line.harness` that it is in."""

_PROGRAM = "_start"


def script_of_proofs(module: Module, wanted: str | None) -> tuple[Line, ...]:
    """A script of the proofs whose name ends in `wanted`, or else of all proofs and `_start`.

    Inputs choose which one of these a path runs.
    """
    exported = {
        name.removeprefix(PREFIX): export.position
        for name, export in sorted(module.exports.items())
        if name.startswith(PREFIX)
        and export.kind == "function"
        and module.functions[export.position].params == (ValueType.I32,)
    }
    uses = Counter(map(_path, exported))
    proofs = {
        name if uses[_path(name)] > 1 else _path(name): index
        for name, index in exported.items()
        if wanted in (None, name) or f"::{_path(name)}".endswith(f"::{wanted}")
    }
    # Older builds export no PLACE. Their stored searches left `_start` out, and must still resume.
    has_places = any(_path(name) != name for name in exported)
    program = module.exports.get(_PROGRAM) if has_places and wanted is None else None
    last = [Line(_PROGRAM, program.position, (), _PROGRAM)] if program else []
    lines = []
    for number, (name, index) in enumerate(proofs.items(), 1):
        is_chosen = Scalar(1 if number == len(proofs) and not last else None)
        lines.append(Line(name, index, (Passed(f"run {name}", ValueType.I32, is_chosen),), name))
    return (*lines, *last)


def described(harness: str) -> str:
    return "the program beside the proofs" if harness == _PROGRAM else f"the proof {harness}"


class ProofExits(Model):
    """Fails a proof that exits, as Kani does. What comes after the exit would go unchecked."""

    def __init__(self, *, is_fuzz_target: bool) -> None:
        self._is_fuzz_target = is_fuzz_target

    def function(self, module: Module, item: Import) -> HostFunction | None:
        is_exit = item.module.startswith("wasi_") and item.name == "proc_exit"
        return HostFunction(words(1), self._exit) if is_exit and item.type == words(1) else None

    def _exit(self, guest: Guest, arguments: Sequence[Value]) -> Sequence[Value]:
        is_proof = guest.recall(RUNNING) != _PROGRAM
        if not (is_proof or self._is_fuzz_target):
            raise Exit(arguments[0])
        harness = "proof" if is_proof else "fuzz target"
        raise Failure("unexpected-exit", f"the {harness} called exit, and did not return")


def _path(name: str) -> str:
    return name.partition("@")[0]
