"""The staged code of a whole module, for people to read."""

from __future__ import annotations

from collections.abc import Callable

from wasmtrail.compiler import abi
from wasmtrail.compiler.baseline import Baseline
from wasmtrail.compiler.staging import stage
from wasmtrail.semantics.store import Instance

_HEADING = """\
; Each function takes its frame, and starts at the point that the frame names.
; An i64 operand is a slot of the frame or, when negative, one of the constants listed above it."""


def listing(instance: Instance, name_of: Callable[[int], str]) -> str:
    parts = [_HEADING]
    for index in instance.module.code:
        function = instance.functions[index]
        routine = stage(function.original or function)
        constants = [
            f"{~at}: i{width} {bits}" for at, (width, bits) in enumerate(routine.constants)
        ]
        # No sigil, so that a name is never taken for a symbol.
        name = ascii(name_of(index)).replace("@", r"\x40")
        definition = Baseline(routine).define(f"function{index}")
        parts.append(f"; {name}\n; constants: {', '.join(constants) or 'none'}\n{definition}")
    return abi.with_declarations("\n\n".join(parts) + "\n")
