"""The baseline tier as x86-64 code. It makes the calls that `compiler/baseline.py` writes as IR."""

from __future__ import annotations

import struct
from collections.abc import Callable

from wasmtrail.compiler import abi
from wasmtrail.compiler.calls import call_for, moves_of_return, slots_of
from wasmtrail.compiler.direct import assembler as x86
from wasmtrail.compiler.direct.assembler import RAX, RBX, Assembler
from wasmtrail.compiler.routine import Action, Kind, Routine
from wasmtrail.runtime import Op

_LEAVE = ("leave",)


def assemble_baseline(routine: Routine) -> Assembler:
    a = Assembler()
    a.push(RBX)
    a.move(RBX, x86.RDI)
    a.load(32, RAX, (RBX, None, abi.FRAME_POINT))
    a.test(RAX)
    a.jump_if(x86.EQUAL, 0)
    a.jump_among(list(range(len(routine.blocks))))
    for point, block in enumerate(routine.blocks):
        a.place(point)
        for action in block.actions:
            if control := _CONTROL.get(action.kind):
                control(a, routine, action, point, *slots_of(action))
            elif call := call_for(routine, action, point):
                a.call_runtime(call.name, *call.arguments)
    a.place(_LEAVE)
    a.pop(RBX)
    a.return_()
    return a


def _safepoint(a: Assembler, routine: Routine, action: Action, point: int) -> None:
    a.call_runtime("safepoint", point, action.detail)
    a.test(RAX)
    a.jump_if(x86.UNEQUAL, _LEAVE)


def _find_callee(a: Assembler, register: int, number: int | None, slots: tuple[int, ...]) -> None:
    if number is None:
        a.call_runtime("function_in", slots[0])
        a.move(register, RAX)
    else:
        a.set(register, f"wasmtrail.function.{number}")


def _call(a: Assembler, routine: Routine, action: Action, point: int, *slots: int) -> None:
    _find_callee(a, x86.RDX, action.detail, slots)
    a.call_runtime("call", point + 1)


def _tail_call(a: Assembler, routine: Routine, action: Action, point: int, *slots: int) -> None:
    number, arguments = action.detail
    _find_callee(a, x86.RSI, number, slots)
    a.set(x86.RDX, arguments)
    a.call_runtime("tail_call")
    a.jump(_LEAVE)


def _branch(a: Assembler, routine: Routine, action: Action, point: int, condition: int) -> None:
    then, otherwise = action.targets
    a.call_runtime("branch", point, condition, action.detail)
    a.test(RAX, 8)
    a.jump_if(x86.UNEQUAL, then.point)
    if otherwise.point != point + 1:
        a.jump(otherwise.point)


def _switch(a: Assembler, routine: Routine, action: Action, point: int, index: int) -> None:
    probe, table = action.detail
    a.load_label(x86.R8, ("arms", point))
    a.set(x86.R9, len(table))
    a.call_runtime("choose_arm", point, index, probe)
    a.load(32, RAX, RAX)
    a.jump_among([label.point for label in action.targets])
    a.emit(bytes(-len(a.code) % 4))
    a.place(("arms", point))
    a.emit(struct.pack(f"<{len(table)}I", *table))


def _return(a: Assembler, routine: Routine, action: Action, point: int, *results: int) -> None:
    for move in moves_of_return(routine, results):
        a.call_runtime(move.name, *move.arguments)
    a.set(RAX, 0)
    a.jump(_LEAVE)


_CONTROL: dict[Kind | Op, Callable[..., None]] = {
    Kind.SAFEPOINT: _safepoint,
    Kind.CALL: _call,
    Kind.TAIL_CALL: _tail_call,
    Kind.JUMP: lambda a, routine, action, point: a.jump(action.targets[0].point),
    Kind.BRANCH: _branch,
    Kind.SWITCH: _switch,
    Kind.RETURN: _return,
    Kind.UNREACHABLE: lambda a, *_: a.unreachable(),
}
