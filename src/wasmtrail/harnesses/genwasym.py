"""GenWasym's imports, which are spread over several modules."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from wasmtrail.frontend.module import FunctionType, Import, Module, constant_of
from wasmtrail.guest import DeclaredBlocks, Guest, HostFunction, words
from wasmtrail.guest.values import from_vectors
from wasmtrail.harnesses import operations as op
from wasmtrail.runtime import Trap, Value

_NUMBERED = "genwasym.numbered"
_NAMED = "genwasym.named"
_LONGEST_NAME = 64


def table(module: Module, blocks: DeclaredBlocks) -> op.Table:
    return {
        "i32.symbolic": HostFunction(words(1, 1), partial(_symbolic, module)),
        "i32.sym_assume": op.ASSUME,
        "i32.sym_assert": op.ASSERT,
        "i32.is_symbolic": op.is_symbolic,
        "sym.get_sym_int32": HostFunction(words(1, 1), partial(_existing, module)),
        "mem.alloc": op.declare_block(blocks),
        "mem.free": op.release_block(blocks),
        "console.assert": op.ASSERT,
        "console.log": _log,
        "env.proc_exit": op.EXIT,
    }


def _symbolic(module: Module, guest: Guest, arguments: Sequence[Value]) -> Sequence[Value]:
    """The number is the input's identity: GenWasym's B-trees ask for each key many times."""
    number = guest.pick(arguments[0])
    made: Sequence[Value] | None = guest.recall((_NUMBERED, number))
    if made is None:
        name = _name(module, number)
        made = guest.new_input(name, op.I32)
        guest.remember((_NUMBERED, number), made)
        guest.remember((_NAMED, name), guest.recall((_NAMED, name), made))
    return made


def _existing(module: Module, guest: Guest, arguments: Sequence[Value]) -> Sequence[Value]:
    number = guest.pick(arguments[0])
    made: Sequence[Value] = guest.recall((_NUMBERED, number)) or guest.recall(
        (_NAMED, _name(module, number)), ()
    )
    guest.trap_if(guest.const(1, not made), Trap.UNDEFINED_INPUT)
    return made


def _name(module: Module, number: int) -> str:
    """The string that a data segment puts at this address, if it looks like a name.

    Memory itself is not read: a number that is no address might lead to a guarded byte.
    """
    for content, target, offset in reversed(module.data):
        if offset and not target and (address := constant_of(offset)) is not None:
            start = number - address
            if isinstance(content, bytes) and 0 <= start < len(content):
                string = content[start : start + _LONGEST_NAME].partition(b"\0")[0]
                name = string.decode(errors="replace")
                if name and name.isprintable() and "\ufffd" not in name:
                    return name
    return f"symbol_{number}"


def _log(item: Import, type: FunctionType) -> HostFunction | None:
    def call(guest: Guest, arguments: Sequence[Value]) -> Sequence[Value]:
        values = from_vectors(type.params, arguments, guest.peek)
        shown = (value.hex if value.type == "v128" else str(value.value) for value in values)
        guest.emit(1, f"{' '.join(shown)}\n".encode())
        return ()

    return None if type.results else HostFunction(type, call)
