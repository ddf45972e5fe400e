"""Kani's proof harnesses, which the crate that stands in for it exports."""

from __future__ import annotations

from wasmtrail.frontend.module import Module, ValueType
from wasmtrail.linking.calls.script import Line, Passed
from wasmtrail.linking.calls.syntax import Scalar

_PREFIX = "proof:"


def script_of_proofs(module: Module, wanted: str | None) -> tuple[Line, ...]:
    """Those whose path ends in `wanted`, or all. Inputs choose which of them a path runs."""
    proofs = {
        name.removeprefix(_PREFIX): export.position
        for name, export in sorted(module.exports.items())
        if name.startswith(_PREFIX)
        and export.kind == "function"
        and module.functions[export.position].params == (ValueType.I32,)
        and (wanted is None or f"::{name.removeprefix(_PREFIX)}".endswith(f"::{wanted}"))
    }
    lines = []
    for number, (name, index) in enumerate(proofs.items(), 1):
        is_chosen = Scalar(1 if number == len(proofs) else None)
        lines.append(Line(name, index, (Passed(f"run {name}", ValueType.I32, is_chosen),)))
    return tuple(lines)
