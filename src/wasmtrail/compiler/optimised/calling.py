"""Calls in optimised code: inlined where the plan says so, and otherwise with a frame."""

from __future__ import annotations

from wasmtrail.compiler.optimised.builder import Number
from wasmtrail.compiler.optimised.callees import Candidate
from wasmtrail.compiler.optimised.frame import Frame
from wasmtrail.compiler.routine import Action


def inlined_name(number: int) -> str:
    return f"@inner{number}"


def inlined_result(callee: Candidate) -> str:
    """The LLVM type that a callee returns: whether it spilled its frame, the fuel, its results."""
    return f"{{i1, i64{''.join(f', i{width}' for width in callee.result_widths)}}}"


def call(f: Frame, action: Action, *operands: Number) -> None:
    targets = f.targets.get(f.point, []) if f.point + 1 in f.region else []
    arguments, known = f.take_arguments(), f.known
    if targets and action.detail is not None:
        _inlined_call(f, action.detail, arguments)
        return
    if targets:
        label = f"call{f.point}"
        cases = " ".join(f"i32 {number}, label %{label}.{number}" for number in targets)
        f.emit(f"switch {f.resize(operands[0], 32)}, label %{label} [{cases}]")
        for number in targets:
            f.start_block(f"{label}.{number}")
            _inlined_call(f, number, arguments)
        f.start_block(label)
        f.known = dict(known)  # Values loaded in this case do not exist in the others.
    f.call_with_frame(f.function_named(action.detail, operands), arguments)
    f.known = known


def _inlined_call(f: Frame, number: int, arguments: list[Number]) -> None:
    callee, after = f.plan.callees[number], f.point + 1
    type, fuel = inlined_result(callee), f.number(64, "load i64, ptr %fuel")
    operands = ", ".join(map(str, (fuel, "i32 %room", *arguments)))
    answer = f"{type} {f.value(f'call fastcc {type} {inlined_name(number)}({operands})')}"
    f.emit(f"store i64 {f.value(f'extractvalue {answer}, 1')}, ptr %fuel")
    f.go_on_unless(f.value(f"extractvalue {answer}, 0"), f.exit_to(after))
    for at, width in f.routine.results_at(after):
        f.set_result(at, f.number(width, f"extractvalue {answer}, {at + 2}"))
    f.emit(f"br label %p{after}")
