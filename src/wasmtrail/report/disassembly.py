"""A function of a binary module in the text format."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping

from wasmtrail.frontend.module import FunctionType, Instruction, Module
from wasmtrail.report.values import value_text
from wasmtrail.report.wording import shortened
from wasmtrail.results import Value
from wasmtrail.semantics.layout import layout_of

_SIZES = {"i32": 4, "f32": 4, "i64": 8, "f64": 8}
_DEEPEST_INDENT = 16
_LONGEST_LINE = 200


def disassemble(
    module: Module, index: int, name_of: Callable[[int], str]
) -> Iterator[tuple[int, str]]:
    """Each line with the offset of its instruction. The first is the function's heading."""
    code, local_names = module.code[index], module.local_names(index)
    layout = layout_of(code)
    declared = f"(local {' '.join(layout.locals)})" if layout.locals else ""
    heading = (f"(func ${name_of(index)}", _signature(module.functions[index]), declared)
    yield code.start, shortened(" ".join(filter(None, heading)), _LONGEST_LINE)
    depth = 1
    for instruction in layout.instructions:
        name = instruction.name
        depth -= name in ("else", "end")
        text = name if depth else ")"
        if instruction.immediates:
            text = f"{name} {_operands(instruction, name_of, local_names)}".rstrip()
        indent = "  " * min(depth, _DEEPEST_INDENT)
        yield instruction.offset, indent + shortened(text, _LONGEST_LINE)
        depth += name in ("block", "loop", "if", "else")


def _operands(
    instruction: Instruction, name_of: Callable[[int], str], local_names: Mapping[int, str]
) -> str:
    name, immediates, _ = instruction
    first = immediates[0]
    family, _, operation = name.partition(".")
    if family == "local":
        return f"${local_names[first]}" if first in local_names else str(first)
    if name == "v128.const":
        return f"i64x2 {first % (1 << 64):#x} {first >> 64:#x}"
    if operation == "const":
        return value_text(Value(family, first.to_bytes(_SIZES[family], "little")))
    if operation.startswith(("load", "store")):
        memory, offset, *lane = immediates
        words = [str(memory)] * bool(memory) + [f"offset={offset}"] * bool(offset)
        return " ".join([*words, *map(str, lane)])
    if name in ("call", "return_call", "ref.func"):
        return f"${name_of(first)}"
    if isinstance(first, FunctionType):
        return " ".join([*(str(table) for table in immediates[1:] if table), _signature(first)])
    if name == "ref.null":
        return str(first).removesuffix("ref")
    if isinstance(first, tuple):
        return " ".join(map(str, (*first, *immediates[1:])))
    # The text format names the memory or table before the segment.
    return " ".join(map(str, immediates[::-1] if operation == "init" else immediates))


def _signature(type: FunctionType) -> str:
    parts = (("param", type.params), ("result", type.results))
    return " ".join(f"({word} {' '.join(types)})" for word, types in parts if types)
