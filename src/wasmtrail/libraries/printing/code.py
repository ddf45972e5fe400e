"""What the code of a function says about it."""

from __future__ import annotations

from enum import Enum, auto

from wasmtrail.frontend.module import Module, constant_of

_EPILOGUE = {"local.get", "local.set", "local.tee", "i32.const", "i32.add", "global.set", "return"}


class Fate(Enum):
    DROPPED = auto()
    RETURNED = auto()
    USED = auto()


def callees(module: Module, function: int) -> dict[int, str]:
    """The name of each function that it calls directly."""
    instructions = module.code[function].decode().instructions
    called = [each.immediates[0] for each in instructions if each.name in ("call", "return_call")]
    return {index: module.function_names.get(index, "") for index in called}


def initial_table(module: Module) -> dict[int, int]:
    """The function that each slot of the first table starts with, where that is a constant."""
    return {
        start + position: expression[0].immediates[0]
        for segment in module.elements
        if segment.offset and (start := constant_of(segment.offset)) is not None
        if not segment.target and not isinstance(segment.content, bytes)
        for position, expression in enumerate(segment.content)
        if expression[0].name == "ref.func"
    }


def fate_of_result(module: Module, function: int, offset: int, callee: int) -> Fate:
    """Of the call at `offset`. It is `USED` whenever that cannot be ruled out."""
    instructions = module.code[function].decode().instructions if function in module.code else ()
    rest = [each[:2] for each in instructions if each.offset >= offset]
    if rest[:1] != [("call", (callee,))]:
        return Fate.USED
    name, immediates = rest[1]
    is_read = any(each[:2] == ("local.get", immediates) for each in instructions)
    if name == "drop" or (name == "local.set" and not is_read):
        return Fate.DROPPED
    if not _EPILOGUE.issuperset(name for name, _ in rest[1:-1]):
        return Fate.USED
    return Fate.RETURNED if module.functions[function].results else Fate.DROPPED
