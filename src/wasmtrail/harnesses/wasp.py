"""WASP's instructions, which the front end has turned into calls to the module `wasp`.

An instruction that names an input, such as `get_sym_int32 "x"`, imports `get_sym_int32:x`. Each
such input has two cells, a flag and its value, so that reading it does not call out to Python.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from wasmtrail.errors import UnsupportedError
from wasmtrail.frontend.module import FunctionType, Module, ValueType
from wasmtrail.guest import DeclaredBlocks, Guest, HostFunction, words
from wasmtrail.harnesses import operations as op
from wasmtrail.harnesses.strings import as_text, read_label, read_string
from wasmtrail.runtime import Op, Trap, Value

_TYPES = dict(
    zip(("sym_int32", "sym_int64", "sym_float32", "sym_float64"), op.SCALARS, strict=True)
)
_MOST_NAMES = 16_384
_USES = "wasp.uses"

_Cells = dict[tuple[str, ValueType], int]


def table(modules: Sequence[Module], blocks: DeclaredBlocks) -> op.Table:
    cells: _Cells = {}
    functions: dict[str, HostFunction] = {}
    for item in (item for module in modules for item in module.imports):
        instruction, separator, name = item.name.partition(":")
        type = _TYPES.get(instruction.removeprefix("get_"))
        if item.module == "wasp" and separator and type:
            cell = cells.setdefault((name, type), 2 * len(cells))
            is_read = instruction.startswith("get_")
            call = partial(_existing, cell, type) if is_read else partial(_named, cell, type, name)
            functions[item.name] = HostFunction(FunctionType((), (type,)), call, inline=is_read)
        elif (
            item.module == "wasp"
            and instruction == "duplicate"
            and isinstance(item.type, FunctionType)
        ):
            twice = FunctionType(item.type.params[:1], item.type.params[:1] * 2)
            functions[item.name] = HostFunction(twice, lambda _, top: (*top, *top), inline=True)
    if len(cells) > _MOST_NAMES:
        cause = f"the module names {len(cells):,} inputs; the limit is {_MOST_NAMES:,}"
        raise UnsupportedError(modules[-1].name, cause)

    for prefix, type in (*((type.value, type) for type in op.SCALARS), ("b32", op.I32)):
        fresh = partial(_symbolic, cells, type, prefix == "b32")
        functions[f"{prefix}.symbolic"] = HostFunction(FunctionType((op.I32,), (type,)), fresh)
    functions |= {
        "sym_assume": op.ASSUME,
        "sym_assert": op.ASSERT,
        "alloc": op.declare_block(blocks),
        "free": op.release_block(blocks),
        "__ternary_op": HostFunction(words(3, 1), lambda g, a: (g.select(*a),), inline=True),
        **dict.fromkeys(("i32.__logand", "i64.__logand"), _logical(Op.AND)),
        **dict.fromkeys(("i32.__logor", "i64.__logor"), _logical(Op.OR)),
        **dict.fromkeys(("print_stack", "print_memory", "print_btree"), op.ignored(words(0))),
    }
    return {
        **{f"wasp.{name}": function for name, function in functions.items()},
        "wasp.is_symbolic": op.is_symbolic,
    }


def _symbolic(
    cells: _Cells, type: ValueType, is_boolean: bool, guest: Guest, arguments: Sequence[Value]
) -> Sequence[Value]:
    if cells:  # The program can then depend on the name.
        name = as_text(read_string(guest, guest.pick(arguments[0]), guest.pick))
    else:
        name = read_label(guest, arguments[0])
    shown = name or guest.name_for_input()
    value = op.at_most(guest, shown, 1) if is_boolean else guest.new_input(shown, type)[0]
    if cells:
        # To `get_sym`, the inputs that were made with the name x are x, x_1, x_2 and so on.
        uses = guest.recall((_USES, name), 0)
        guest.remember((_USES, name), uses + 1)
        cell = cells.get((f"{name}_{uses}" if uses else name, type))
        if cell is not None and not _is_defined(guest, cell):
            _define(guest, cell, value)
    return (value,)


def _named(
    cell: int, type: ValueType, name: str, guest: Guest, arguments: Sequence[Value]
) -> Sequence[Value]:
    if not _is_defined(guest, cell):
        _define(guest, cell, guest.new_input(name, type)[0])
    return _existing(cell, type, guest, arguments)


def _existing(
    cell: int, type: ValueType, guest: Guest, arguments: Sequence[Value]
) -> Sequence[Value]:
    guest.trap_if(guest.equal(guest.get_cell(cell, 32), 0), Trap.UNDEFINED_INPUT)
    return (guest.get_cell(cell + 1, 64 if type in (ValueType.I64, ValueType.F64) else 32),)


def _is_defined(guest: Guest, cell: int) -> bool:
    return guest.decide(guest.get_cell(cell, 32))


def _define(guest: Guest, cell: int, value: Value) -> None:
    guest.set_cell(cell, guest.const(32, 1))
    guest.set_cell(cell + 1, value)


def _logical(operator: Op) -> HostFunction:
    def call(guest: Guest, arguments: Sequence[Value]) -> Sequence[Value]:
        left, right = (guest.compare(Op.NE, argument, 0) for argument in arguments)
        return (guest.extend(guest.binary(operator, left, right), 32),)

    return HostFunction(words(2, 1), call, inline=True)
