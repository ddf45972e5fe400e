"""The actions other than primitives, in optimised code."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from wasmtrail.compiler import abi
from wasmtrail.compiler.optimised.builder import USUALLY, Number
from wasmtrail.compiler.optimised.callees import NEEDS_FRAME
from wasmtrail.compiler.optimised.calling import call
from wasmtrail.compiler.optimised.frame import Frame
from wasmtrail.compiler.optimised.outer import OuterFrame
from wasmtrail.compiler.routine import Action, Kind
from wasmtrail.runtime import Op

# The slow path for a miss in the access cache. It saves the registers itself, so it costs the loop
# around it nothing. It only ever sets bits, so LLVM may go on using those that it loaded before.
ASK = """\
define private preserve_mostcc i1 @ask(ptr %space, i64 %at, i32 %access_bit)
    cold noinline nounwind willreturn memory(inaccessiblemem: readwrite) {
  %yes = call zeroext i1 @wasmtrail.admit(ptr %space, i64 %at, i32 %access_bit)
  ret i1 %yes
}"""


def _clear_locals(f: Frame, action: Action) -> None:
    for slot in range(f.routine.parameter_count, f.routine.local_count):
        f.known[slot] = Number(f.routine.slot_widths[slot], "0")


def _admitted(f: Frame, action: Action, address: Number, width: int, access_bit: int) -> str:
    """Emits the test of the access cache, and returns the native address of the access."""
    (space, offset), access_bit = action.detail, access_bit * width // 8
    at = f.number(64, f"add {f.resize(address, 64)}, {offset}")
    entry = f.value(f"getelementptr i8, ptr @wasmtrail.access_cache.{space}, {at}")
    held = f.number(8, f"and i8 {f.value(f'load i8, ptr {entry}')}, {access_bit}")
    ask, go = f.fresh_label("ask"), f.fresh_label("access")
    f.emit(f"br i1 {f.is_true(held)}, label %{go}, label %{ask}, {USUALLY}")
    f.start_block(ask)
    question = f"ptr @wasmtrail.space.{space}, {at}, i32 {access_bit}"
    answer = f.value(f"call preserve_mostcc i1 @ask({question})")
    # An anchored access seldom misses. If every miss leaves, LLVM need test its bit only once.
    after_miss = f.deoptimisation(f.point) if action in f.anchored else go
    f.emit(f"br i1 {answer}, label %{after_miss}, label %{f.deoptimisation(f.point)}")
    f.start_block(go)
    return f"ptr {f.value(f'getelementptr i8, ptr @wasmtrail.bytes.{space}, {at}')}, align 1"


def _load(f: Frame, action: Action, address: Number) -> Number:
    width = _width(action)
    where = _admitted(f, action, address, width, abi.READ_BIT)
    return f.number(width, f"load i{width}, {where}")


def _store(f: Frame, action: Action, address: Number, value: Number) -> None:
    f.emit(f"store {value}, {_admitted(f, action, address, value.width, abi.WRITE_BIT)}")


def _size(f: Frame, action: Action) -> Number:
    return f.number(64, f"load i64, ptr @wasmtrail.size.{action.detail}")


def _resize(f: Frame, action: Action, size: Number) -> None:
    if action.operands[0].bits is None and action.operands[0].slot is not None:
        f.put(action.operands[0].slot, size)
    f.call_runtime(action)


def _trap_if(f: Frame, action: Action, condition: Number) -> None:
    f.go_on_unless(f.is_true(condition), f.deoptimisation(f.point))


def _mark(f: Frame, probe: int) -> None:
    if not f.profile.probes[probe]:
        probes = f"ptr @wasmtrail.probes.{f.function}"
        f.emit(f"store i8 1, ptr {f.value(f'getelementptr i8, {probes}, i64 {probe}')}")


def _enter(f: Frame, action: Action) -> None:
    probe, instructions = action.detail
    _mark(f, probe)
    left = f.value(f"sub i64 {f.value('load i64, ptr %fuel')}, {instructions}")
    f.emit(f"store i64 {left}, ptr %fuel")


def _safepoint(f: Frame, action: Action) -> None:
    spent = f.value(f"icmp slt i64 {f.value('load i64, ptr %fuel')}, 0")
    f.go_on_unless(spent, f.exit_to(f.point))
    f.emit(f"br label %{f.target(f.point + 1)}")


def _tail_call(f: Frame, action: Action, *operands: Number) -> None:
    assert isinstance(f, OuterFrame)
    f.tail_call(action, operands)


def _arms(f: Frame, action: Action, probe: int) -> None:
    for arm, label in enumerate(action.targets):
        f.start_block(f"arm{f.point}.{arm}")
        _mark(f, probe + arm)
        f.emit(f"br label %{f.target(label.point)}")


def _branch(f: Frame, action: Action, condition: Number) -> None:
    arm = f"label %arm{f.point}"
    f.emit(f"br i1 {f.is_true(condition)}, {arm}.0, {arm}.1")
    _arms(f, action, action.detail)


def _switch(f: Frame, action: Action, index: Number) -> None:
    probe, (*table, default) = action.detail
    arm = f"label %arm{f.point}"
    cases = " ".join(f"i32 {at}, {arm}.{to}" for at, to in enumerate(table) if to != default)
    f.emit(f"switch {index}, {arm}.{default} [{cases}]")
    _arms(f, action, probe)


def _width(action: Action) -> int:
    assert action.result is not None
    return action.result.width


ACTIONS: dict[Kind, Callable[..., Any]] = {
    Kind.MOVE: lambda f, action, value: value,
    Kind.PICK: lambda f, action, value: value,
    Kind.LABEL: lambda f, action: None,
    Kind.ARGUMENT: lambda f, action, value: f.arguments.append(value),
    Kind.RESULT: lambda f, action: f.result(action.detail, _width(action)),
    Kind.CLEAR_LOCALS: _clear_locals,
    Kind.LOAD: _load,
    Kind.STORE: _store,
    **dict.fromkeys(NEEDS_FRAME, lambda f, action, *operands: f.in_runtime(action)),
    Kind.SIZE: _size,
    Kind.RESIZE: _resize,
    Kind.TRAP_IF: _trap_if,
    Kind.ENTER: _enter,
}

TERMINATORS: dict[Kind | Op, Callable[..., None]] = {
    Kind.SAFEPOINT: _safepoint,
    Kind.CALL: call,
    Kind.TAIL_CALL: _tail_call,
    Kind.JUMP: lambda f, action: f.emit(f"br label %{f.target(action.targets[0].point)}"),
    Kind.BRANCH: _branch,
    Kind.SWITCH: _switch,
    Kind.RETURN: lambda f, action, *results: f.return_(results),
    Kind.UNREACHABLE: lambda f, action: f.emit("unreachable"),
}
