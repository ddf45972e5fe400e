"""Tracks callbacks from the host into a module, so that a host function can unwind them."""

from __future__ import annotations

from typing import NamedTuple

from wasmtrail.frontend.c_stack import CStack
from wasmtrail.guest import Guest
from wasmtrail.runtime import Value
from wasmtrail.semantics.engine import Engine
from wasmtrail.semantics.store import GLOBALS, Function, widths_of

_START = Value(32, 0)


class _Call(NamedTuple):
    depth: int
    """How many frames lie below the callback."""
    caller: tuple[int, int]
    widths: tuple[int, ...]
    stack_pointer: tuple[int, Value] | None
    """The C stack pointer's address among the globals, and its value at the call."""


def note_call(guest: Guest, engine: Engine, importer: Function, stack: CStack | None) -> None:
    """Records that the import `importer` is starting a callback. Its return is not recorded."""
    _, *callers = engine.frames(engine.machine.run.most_call_depth)
    if not callers:
        return
    pointer = None
    if stack:
        address = importer.instance.globals[stack.pointer].address
        pointer = address, engine.machine.accesses.load(GLOBALS, _START, address, 4)
    call = _Call(len(callers), callers[0], tuple(widths_of(importer.type.results)), pointer)
    outer = (each for each in guest.recall(_Call, ()) if each.depth < call.depth)
    guest.remember(_Call, (call, *outer))


def unwind(guest: Guest, engine: Engine) -> bool:
    """Returns from the innermost callback in progress. False if there is none."""
    frames = engine.frames(engine.machine.run.most_call_depth)
    for depth, caller, widths, pointer in guest.recall(_Call, ()):
        # A callback is in progress if its caller still waits there: a later one would replace it.
        if depth < len(frames) and frames[-depth] == caller:
            if pointer:
                engine.machine.accesses.store(GLOBALS, _START, *pointer)
            engine.leave_calls(len(frames) - depth, [Value(width, 0) for width in widths])
            return True
    return False
