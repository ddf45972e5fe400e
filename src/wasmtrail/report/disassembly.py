"""A function of a binary module in the text format."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping

from wasmtrail.frontend.module import (
    BLOCK_CLOSERS,
    BLOCK_DIVIDERS,
    BLOCK_OPENERS,
    Aggregate,
    Catch,
    FunctionType,
    Instruction,
    Module,
)
from wasmtrail.frontend.references import HeapType, Reference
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
    heading = (f"(func ${name_of(index)}", _signature(module, module.functions[index]), declared)
    yield code.start, shortened(" ".join(filter(None, heading)), _LONGEST_LINE)
    depth = 1
    for instruction in layout.instructions:
        name = instruction.name
        depth -= name in BLOCK_DIVIDERS or name in BLOCK_CLOSERS
        text = name if depth else ")"
        if instruction.immediates:
            text = f"{name} {_operands(module, instruction, name_of, local_names)}".rstrip()
        indent = "  " * min(depth, _DEEPEST_INDENT)
        yield instruction.offset, indent + shortened(text, _LONGEST_LINE)
        depth += name in BLOCK_OPENERS or name in BLOCK_DIVIDERS


def _operands(
    module: Module,
    instruction: Instruction,
    name_of: Callable[[int], str],
    local_names: Mapping[int, str],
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
    if operation.startswith(("load", "store", "atomic.")):
        memory, offset, *lane = immediates
        words = [str(memory)] * bool(memory) + [f"offset={offset}"] * bool(offset)
        return " ".join([*words, *map(str, lane)])
    if name in ("call", "return_call", "ref.func"):
        return f"${name_of(first)}"
    if name.endswith("call_ref"):
        return _text(module, first.heap)
    if name.endswith("call_indirect"):
        return " ".join([*(str(table) for table in immediates[1:] if table), _text(module, first)])
    # The text format names the memory or table before the segment.
    return _text(module, immediates[::-1] if operation == "init" else immediates)


def _text(module: Module, immediate: object) -> str:
    match immediate:
        case FunctionType():
            return _signature(module, immediate)
        case Aggregate(heap, _):
            return _text(module, heap)
        case HeapType(kind, lineage, _):
            indices = (str(at) for at, type in enumerate(module.types) if type.heap == immediate)
            return next(indices) if lineage else kind
        case Reference(heap, nullable):
            return f"(ref {'null ' * nullable}{_text(module, heap)})"
        case Catch(tag, keeps_exception, label):
            clause = "catch" + "_all" * (tag is None) + "_ref" * keeps_exception
            return f"({clause} {label})" if tag is None else f"({clause} {tag} {label})"
        case tuple():
            return " ".join(filter(None, (_text(module, each) for each in immediate)))
    return str(immediate)


def _signature(module: Module, type: FunctionType) -> str:
    parts = (("param", type.exact_params), ("result", type.exact_results))
    return " ".join(f"({word} {_text(module, types)})" for word, types in parts if types)
