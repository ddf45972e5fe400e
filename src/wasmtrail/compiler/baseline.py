"""The first tier: each action is a call into the runtime, which handles numbers and terms alike.

Such code is quick to compile, and leaves all state in the frame, so it can resume at any block.
"""

from __future__ import annotations

from collections.abc import Callable

from wasmtrail.compiler import abi
from wasmtrail.compiler.routine import Action, Kind, Routine
from wasmtrail.runtime import Op

_CALL = "  call void @wasmtrail."


def render_baseline(routine: Routine) -> str:
    return abi.with_declarations(Baseline(routine).define(abi.ENTRY))


class Baseline:
    def __init__(self, routine: Routine) -> None:
        self._routine = routine
        self._callee_slots = len(routine.slot_widths) + abi.HEADER_SLOTS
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
        kind = action.kind
        slots = [operand.slot for operand in action.operands]
        if type(kind) is not Op:
            return _ACTIONS[kind](self, action, point, *slots)
        assert action.result is not None
        name = kind._name_
        operands = "".join([f", i64 {slot}" for slot in slots])
        result = f"i32 {action.result.width}, i64 {action.result.slot}"
        return f"{_CALL}{name}(ptr %frame, {result}{operands})"

    @staticmethod
    def _copy(to: int | None, source: int | None) -> str:
        return "" if to == source else f"{_CALL}move(ptr %frame, i64 {to}, i64 {source})"

    def _move(self, action: Action, point: int, source: int) -> str:
        return self._copy(_result(action), source)

    def _argument(self, action: Action, point: int, source: int) -> str:
        return self._copy(self._callee_slots + action.detail, source)

    def _take_result(self, action: Action, point: int) -> str:
        return self._copy(_result(action), self._callee_slots + action.detail)

    def _clear_locals(self, action: Action, point: int) -> str:
        return f"{_CALL}clear_locals(ptr %frame, i64 {self._routine.parameter_count})"

    def _load(self, action: Action, point: int, address: int) -> str:
        assert action.result is not None
        return _access(f"load{action.result.width}", action, point, action.result.slot, address)

    def _store(self, action: Action, point: int, address: int, value: int) -> str:
        return _access(f"store{action.operands[1].width}", action, point, value, address)

    def _fill(self, action: Action, point: int, address: int, pattern: int, length: int) -> str:
        operands = f"{_space(action.detail)}, i64 {address}, i64 {pattern}, i64 {length}"
        return f"{_CALL}fill(ptr %frame, i32 {point}, {operands})"

    def _copy_range(
        self, action: Action, point: int, address: int, origin: int, length: int
    ) -> str:
        space, source = map(_space, action.detail)
        operands = f"{space}, i64 {address}, {source}, i64 {origin}, i64 {length}"
        return f"{_CALL}copy(ptr %frame, i32 {point}, {operands})"

    def _size(self, action: Action, point: int) -> str:
        return f"{_CALL}size(ptr %frame, {_space(action.detail)}, i64 {_result(action)})"

    def _resize(self, action: Action, point: int, size: int) -> str:
        return f"{_CALL}resize(ptr %frame, {_space(action.detail)}, i64 {size})"

    def _pick(self, action: Action, point: int, value: int) -> str:
        return f"{_CALL}pick(ptr %frame, i32 {point}, i64 {_result(action)}, i64 {value})"

    def _heap(self, action: Action, point: int, first: int, second: int) -> str:
        headers, service = action.detail
        operands = f"i32 {service.value}, i64 {_result(action)}, i64 {first}, i64 {second}"
        return f"{_CALL}heap(ptr %frame, i32 {point}, {_space(headers)}, {operands})"

    def _trap_if(self, action: Action, point: int, condition: int) -> str:
        return (
            f"{_CALL}trap_if(ptr %frame, i32 {point}, i64 {condition}, i32 {action.detail.value})"
        )

    def _enter(self, action: Action, point: int) -> str:
        probe, instructions = action.detail
        return f"{_CALL}enter(ptr %frame, i32 {probe}, i64 {instructions})"

    def _checkpoint(self, action: Action, point: int) -> str:
        return (
            f"  %better{point} = call ptr @wasmtrail.checkpoint"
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
        moves = list(enumerate(results))
        if len(results) > 1:  # By way of the callee's slots, or one might overwrite another.
            spare = self._callee_slots
            moves = [(spare + at, slot) for at, slot in moves] + [
                (at, spare + at) for at, _ in moves
            ]
        return "\n".join([*(self._copy(*move) for move in moves), "  ret ptr null"])


def _result(action: Action) -> int | None:
    return action.result.slot if action.result else None


def _space(number: int) -> str:
    return f"ptr @wasmtrail.space.{number}"


def _access(name: str, action: Action, point: int, value: int | None, address: int) -> str:
    space, offset = action.detail
    operands = f"{_space(space)}, i64 {value}, i64 {address}, i64 {offset}"
    return f"{_CALL}{name}(ptr %frame, i32 {point}, {operands})"


_ACTIONS: dict[Kind | Op, Callable[..., str]] = {
    Kind.MOVE: Baseline._move,
    Kind.CLEAR_LOCALS: Baseline._clear_locals,
    Kind.LOAD: Baseline._load,
    Kind.STORE: Baseline._store,
    Kind.FILL: Baseline._fill,
    Kind.COPY: Baseline._copy_range,
    Kind.SIZE: Baseline._size,
    Kind.RESIZE: Baseline._resize,
    Kind.PICK: Baseline._pick,
    Kind.HEAP: Baseline._heap,
    Kind.TRAP_IF: Baseline._trap_if,
    Kind.ENTER: Baseline._enter,
    Kind.ARGUMENT: Baseline._argument,
    Kind.RESULT: Baseline._take_result,
    Kind.LABEL: lambda *_: "",
    Kind.CHECKPOINT: Baseline._checkpoint,
    Kind.CALL: Baseline._call,
    Kind.TAIL_CALL: Baseline._tail_call,
    Kind.JUMP: Baseline._jump,
    Kind.BRANCH: Baseline._branch,
    Kind.SWITCH: Baseline._switch,
    Kind.RETURN: Baseline._return,
    Kind.UNREACHABLE: lambda *_: "  unreachable",
}
_TERMINATORS = frozenset(
    (Kind.CHECKPOINT, Kind.TAIL_CALL, Kind.JUMP, Kind.BRANCH, Kind.SWITCH)
) | frozenset((Kind.RETURN, Kind.UNREACHABLE))
