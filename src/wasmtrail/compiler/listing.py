"""The baseline code of a whole module as LLVM IR, for people to read. Nothing compiles it."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

from wasmtrail.compiler import abi
from wasmtrail.compiler.calls import calls_in
from wasmtrail.compiler.routine import Routine
from wasmtrail.compiler.staging import stage
from wasmtrail.semantics.store import Instance

_HEADING = """\
; Each function takes its frame, and starts at the point that the frame names.
; An operand is a slot of the frame or, when negative, one of the constants listed above it."""


def listing(instance: Instance, name_of: Callable[[int], str]) -> str:
    parts = [_HEADING]
    for index in instance.module.code:
        function = instance.functions[index]
        routine = stage(function.original or function)
        constants = [
            f"{~at}: i{width} {bits}" for at, (width, bits) in enumerate(routine.constants)
        ]
        # The name loses its `@`, so that it is never taken for a symbol.
        name = ascii(name_of(index)).replace("@", r"\x40")
        definition = "\n".join(_definition(f"function{index}", routine))
        parts.append(f"; {name}\n; constants: {', '.join(constants) or 'none'}\n{definition}")
    return abi.with_declarations("\n\n".join(parts) + "\n")


def _definition(name: str, routine: Routine) -> Iterator[str]:
    points = range(len(routine.blocks))
    yield f"define void @{name}(ptr %frame) nounwind {{"
    yield f"  %where = getelementptr i8, ptr %frame, i64 {abi.FRAME_POINT}"
    yield "  %point = load i32, ptr %where"
    yield _switch("%point", points)
    for point in points:
        yield f"p{point}:"
        for call in calls_in(routine, point):
            if len(call.targets) > 1 or call.arms:
                arms = f" ; arms: {list(call.arms)}" if call.arms else ""
                yield f"  %arm{point} = {call.as_ir('i32')}{arms}"
            elif not call.targets:
                yield f"  {call.as_ir()}"
        match list(routine.successors(point)):
            case []:
                yield "  ret void"
            case [only]:
                yield f"  br label %p{only}"
            case several:
                yield _switch(f"%arm{point}", several)
    yield "}"


def _switch(index: str, points: Sequence[int]) -> str:
    cases = " ".join(f"i32 {at}, label %p{point}" for at, point in enumerate(points) if at)
    return f"  switch i32 {index}, label %p{points[0]} [{cases}]"
