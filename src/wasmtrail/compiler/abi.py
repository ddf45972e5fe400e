"""What generated code assumes about the runtime. See `runtime/state/frames.hpp`."""

from __future__ import annotations

import re
from functools import cache

from wasmtrail.runtime import LAYOUT, Machine, Op, arity, entry_points

SLOT_SIZE = LAYOUT["slot size"]
SLOT_TAG = LAYOUT["slot tag"]
"""Where in a slot its term and its width lie, after its bits."""
HEADER_SLOTS = LAYOUT["frame size"] // SLOT_SIZE
FRAME_HEADER = "{ptr, i32, i32, ptr, ptr}"
FRAME_POINT, FRAME_DEPTH = LAYOUT["frame point"], LAYOUT["frame depth"]
FUNCTION_BASELINE, FUNCTION_STACK_COST = LAYOUT["function baseline"], LAYOUT["function stack cost"]
FUNCTION_ID, FUNCTION_BAILOUTS = LAYOUT["function id"], LAYOUT["function bailouts"]
LIMIT_OF_DEPTH = LAYOUT["depth limit"]
"""Counted from the fuel."""
CONTEXT_BODY, CONTEXT_FUNCTION = LAYOUT["context body"], LAYOUT["context function"]
CONTEXT_TOUCHED, CONTEXT_LINKS = LAYOUT["context touched"], LAYOUT["context links"]
"""Counted from a context's counters. The links go on downwards."""
MOST_SPILLED_SLOTS = LAYOUT["most spilled slots"]
READ_BIT, WRITE_BIT = LAYOUT["read bit"], LAYOUT["write bit"]
"""For one byte. Multiply by the size of the access."""

ENTRY = "code"
"""The name of the one function that a unit of generated code defines."""

_SIGNATURES = {
    "move": "void (ptr, i64, i64)",
    "clear_locals": "void (ptr, i64)",
    "load": "void (ptr, i32, ptr, i64, i64, i64)",
    "store": "void (ptr, i32, ptr, i64, i64, i64)",
    "admit": "zeroext i1 (ptr, i64, i32)",
    "fill": "void (ptr, i32, ptr, i64, i64, i64)",
    "copy": "void (ptr, i32, ptr, i64, ptr, i64, i64)",
    "size": "void (ptr, ptr, i64)",
    "resize": "void (ptr, ptr, i64)",
    "pick": "void (ptr, i32, i64, i64)",
    "heap": "void (ptr, i32, ptr, i32, i64, i64, i64)",
    "trap_if": "void (ptr, i32, i64, i32)",
    "branch": "zeroext i1 (ptr, i32, i64, i32)",
    "choose_arm": "i32 (ptr, i32, i64, i32, ptr, i32)",
    "join": "void (ptr, i32)",
    "enter": "void (ptr, i32, i64)",
    "safepoint": "ptr (ptr, i32, i32)",
    "deoptimise": "void (ptr)",
    "spill": "void (ptr)",
    "rebuild_frames": "void (ptr)",
    "call": "void (ptr, i32, ptr)",
    "tail_call": "ptr (ptr, ptr, i64)",
    "function_at": "ptr (ptr, i64)",
    "function_in": "ptr (ptr, i64)",
}
_SYMBOL = re.compile(r"@(wasmtrail\.[\w.]+)")


def symbols_in(code: str) -> list[str]:
    return sorted(set(_SYMBOL.findall(code)))


def with_declarations(code: str) -> str:
    return "\n".join([code, *map(_declaration, symbols_in(code)), ""])


@cache
def _declaration(symbol: str) -> str:
    name = symbol.removeprefix("wasmtrail.")
    if "." in name:
        return f"@{symbol} = external global [0 x i8]"
    result, parameters = _signature(name).split(" (")
    return f"declare {result} @{symbol}({parameters} nounwind nonlazybind"


def _signature(name: str) -> str:
    if name in Op.__members__:
        return f"void (ptr, i32, i64{', i64' * arity(Op[name])})"
    return _SIGNATURES[name.rstrip("0123456789")]


@cache
def parameter_types(name: str) -> list[str]:
    return _signature(name).partition("(")[2].removesuffix(")").split(", ")


_entry_points = cache(entry_points)


def address_of(symbol: str, machine: Machine) -> int:
    """Code refers to the machine only through symbols, so it can be cached and linked again."""
    _, name, *number = symbol.split(".")
    return machine.executor.address_for(name, int(number[0])) if number else _entry_points()[name]
