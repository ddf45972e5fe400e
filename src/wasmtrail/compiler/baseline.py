"""The first tier: each action is a call into the runtime, which handles numbers and terms alike.

Such code is quick to compile, and leaves all state in the frame, so it can resume at any block.
This is its form in LLVM IR, for listings and for processors that `direct` does not know.
"""

from __future__ import annotations

from collections.abc import Callable

from wasmtrail.compiler import abi
from wasmtrail.compiler.calls import Call, call_for, moves_of_return, slots_of
from wasmtrail.compiler.routine import Action, Kind, Routine
from wasmtrail.runtime import Op

_CALL = "  call void @wasmtrail."


def render_baseline(routine: Routine) -> str:
    return abi.with_declarations(Baseline(routine).define(abi.ENTRY))


class Baseline:
    def __init__(self, routine: Routine) -> None:
        self._routine = routine
        self._tables: list[str] = []
        self._name = abi.ENTRY

    def define(self, name: str) -> str:
        self._name, blocks = name, self._routine.blocks
        cases = " ".join(f"i32 {point}, label %p{point}" for point in range(1, len(blocks)))
        lines = [
            f"define ptr @{name}(ptr %frame) nounwind {{",
            f"  %where = getelementptr i8, ptr %frame, i64 {abi.FRAME_POINT}",
            "  %point = load i32, ptr %where",
            f"  switch i32 %point, label %p0 [{cases}]",
        ]
        for point, block in enumerate(blocks):
            lines.append(f"p{point}:")
            lines += [self.action(action, point) for action in block.actions]
            if block.actions[-1].kind not in _TERMINATORS:
                lines.append(f"  br label %p{point + 1}")
        return "\n".join([*filter(None, lines), "}", *self._tables])

    def action(self, action: Action, point: int) -> str:
        if control := _CONTROL.get(action.kind):
            return control(self, action, point, *slots_of(action))
        call = call_for(self._routine, action, point)
        return _written(call) if call else ""

    def _safepoint(self, action: Action, point: int) -> str:
        return (
            f"  %better{point} = call ptr @wasmtrail.safepoint"
            f"(ptr %frame, i32 {point}, i32 {action.detail})\n"
            f"  %stays{point} = icmp eq ptr %better{point}, null\n"
            f"  br i1 %stays{point}, label %p{point + 1}, label %leave{point}\n"
            f"leave{point}:\n  ret ptr %better{point}"
        )

    @staticmethod
    def _callee(number: int | None, point: int, operands: tuple[int, ...]) -> tuple[str, str]:
        if number is not None:
            return "", f"ptr @wasmtrail.function.{number}"
        look_up = f"call ptr @wasmtrail.function_in(ptr %frame, i64 {operands[0]})"
        return f"  %callee{point} = {look_up}\n", f"ptr %callee{point}"

    def _call(self, action: Action, point: int, *operands: int) -> str:
        look_up, callee = self._callee(action.detail, point, operands)
        return f"{look_up}{_CALL}call(ptr %frame, i32 {point + 1}, {callee})"

    def _tail_call(self, action: Action, point: int, *operands: int) -> str:
        number, arguments = action.detail
        look_up, callee = self._callee(number, point, operands)
        call = f"call ptr @wasmtrail.tail_call(ptr %frame, {callee}, i64 {arguments})"
        return f"{look_up}  %next{point} = {call}\n  ret ptr %next{point}"

    def _jump(self, action: Action, point: int) -> str:
        return f"  br label %p{action.targets[0].point}"

    def _branch(self, action: Action, point: int, condition: int) -> str:
        then, otherwise = action.targets
        return (
            f"  %holds{point} = call zeroext i1 @wasmtrail.branch"
            f"(ptr %frame, i32 {point}, i64 {condition}, i32 {action.detail})\n"
            f"  br i1 %holds{point}, label %p{then.point}, label %p{otherwise.point}"
        )

    def _switch(self, action: Action, point: int, index: int) -> str:
        probe, table = action.detail
        entries = ", ".join(f"i32 {arm}" for arm in table)
        self._tables.append(
            f"@{self._name}.table{point} = private constant [{len(table)} x i32] [{entries}]"
        )
        first, *others = action.targets
        cases = " ".join(f"i32 {arm}, label %p{to.point}" for arm, to in enumerate(others, 1))
        return (
            f"  %arm{point} = call i32 @wasmtrail.choose_arm(ptr %frame, i32 {point}, "
            f"i64 {index}, i32 {probe}, ptr @{self._name}.table{point}, i32 {len(table)})\n"
            f"  switch i32 %arm{point}, label %p{first.point} [{cases}]"
        )

    def _return(self, action: Action, point: int, *results: int) -> str:
        moves = moves_of_return(self._routine, results)
        return "\n".join([*map(_written, moves), "  ret ptr null"])


def _written(call: Call) -> str:
    types = abi.parameter_types(call.name)[1:]
    arguments = "".join(
        f", {type} {'@' * (type == 'ptr')}{value}"
        for type, value in zip(types, call.arguments, strict=True)
    )
    return f"{_CALL}{call.name}(ptr %frame{arguments})"


_CONTROL: dict[Kind | Op, Callable[..., str]] = {
    Kind.SAFEPOINT: Baseline._safepoint,
    Kind.CALL: Baseline._call,
    Kind.TAIL_CALL: Baseline._tail_call,
    Kind.JUMP: Baseline._jump,
    Kind.BRANCH: Baseline._branch,
    Kind.SWITCH: Baseline._switch,
    Kind.RETURN: Baseline._return,
    Kind.UNREACHABLE: lambda *_: "  unreachable",
}
_TERMINATORS = frozenset(_CONTROL) - {Kind.CALL}
