"""The layout of the runtime's structures, and the symbols by which generated code names them."""

from __future__ import annotations

import re
from functools import cache

from wasmtrail.runtime import LAYOUT, Machine, entry_points

SLOT_SIZE = LAYOUT["slot size"]
SLOT_TAG = LAYOUT["slot tag"]
"""Where in a slot its term and its width lie, after its bits."""
HEADER_SLOTS = LAYOUT["frame size"] // SLOT_SIZE
FRAME_HEADER = "{ptr, i32, i32, ptr, ptr}"
FRAME_POINT, FRAME_DEPTH = LAYOUT["frame point"], LAYOUT["frame depth"]
FUNCTION_BASELINE, FUNCTION_STACK_COST = LAYOUT["function baseline"], LAYOUT["function stack cost"]
FUNCTION_ID, FUNCTION_BAILOUTS = LAYOUT["function id"], LAYOUT["function bailouts"]
LIMIT_OF_DEPTH = LAYOUT["depth limit"]
"""The offset of the depth limit from the fuel."""
CONTEXT_BODY, CONTEXT_FUNCTION = LAYOUT["context body"], LAYOUT["context function"]
CONTEXT_TOUCHED, CONTEXT_LINKS = LAYOUT["context touched"], LAYOUT["context links"]
"""Offsets from a calling context's counters. Each further link lies below the one before."""
MOST_SPILLED_SLOTS = LAYOUT["most spilled slots"]
READ_BIT, WRITE_BIT = LAYOUT["read bit"], LAYOUT["write bit"]
"""The access cache's bits for an access of one byte. Multiply by the size of the access."""

ENTRY = "code"
"""The name of the one function that a unit of optimised code exports."""

_SYMBOL = re.compile(r"@(wasmtrail\.[\w.]+)")
_CALL = re.compile(r"call ([\w ]+) @(wasmtrail\.\w+)\((.*)\)")


def symbols_in(code: str) -> list[str]:
    return sorted(set(_SYMBOL.findall(code)))


def with_declarations(code: str) -> str:
    """Declares the symbols that LLVM IR uses. An entry point gets the types of its calls."""
    declarations = {each: f"@{each} = external global [0 x i8]" for each in symbols_in(code)}
    calls = {symbol: (result, arguments) for result, symbol, arguments in _CALL.findall(code)}
    for symbol, (result, arguments) in calls.items():
        types = ", ".join(argument.split()[0] for argument in arguments.split(","))
        declarations[symbol] = f"declare {result} @{symbol}({types}) nounwind nonlazybind"
    return "\n".join([code, *declarations.values(), ""])


_entry_points = cache(entry_points)


def address_of(symbol: str, machine: Machine) -> int:
    """Resolves a symbol. Code holds no addresses, so it can be cached and linked to any machine."""
    _, name, *number = symbol.split(".")
    return machine.executor.address_for(name, int(number[0])) if number else _entry_points()[name]
