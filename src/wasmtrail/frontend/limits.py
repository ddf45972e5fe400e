"""The sizes past which a module is refused. Each is far above what real toolchains produce."""

from __future__ import annotations

from wasmtrail.errors import UnsupportedError
from wasmtrail.frontend.module import Code, Module

MAX_FILE_BYTES = 256 << 20
MAX_LOCALS = 50_000
"""In one function, parameters included. Wasmtime's validator enforces it."""
MAX_NESTING = 100_000
"""Blocks, loops and ifs that are open at once."""
MAX_MEMORY_PAGES = 65_536
"""The initial sizes of a module's memories together: 4 GiB."""
MAX_TABLE_ELEMENTS = 10_000_000
"""The initial sizes of a module's tables together."""

_END = b"\x0b"
_DEPTH_CHANGES = {"block": 1, "loop": 1, "if": 1, "end": -1}


def check_file_size(size: int, name: str) -> None:
    if size > MAX_FILE_BYTES:
        raise UnsupportedError(name, f"the file is over the limit of {MAX_FILE_BYTES >> 20} MiB")


def check_limits(module: Module) -> None:
    for kind, declared, limit, unit in (
        ("memories", module.memories, MAX_MEMORY_PAGES, "pages"),
        ("tables", module.tables, MAX_TABLE_ELEMENTS, "elements"),
    ):
        size = sum(item.minimum for item in declared)
        if size > limit:
            cause = f"the module's {kind} start with {size:,} {unit}; the limit is {limit:,}"
            raise UnsupportedError(module.name, cause)
    for index, code in module.code.items():
        if _nests_too_deeply(module.binary, code):
            function = module.function_names.get(index, index)
            cause = f"function {function!r} nests blocks deeper than the limit of {MAX_NESTING:,}"
            raise UnsupportedError(module.name, cause)


def _nests_too_deeply(binary: bytes, code: Code) -> bool:
    # Each block needs an `end` byte, which spares nearly every body from being decoded here.
    if binary.count(_END, code.start, code.end) <= MAX_NESTING:
        return False
    depth = 0
    for instruction in code.decode().instructions:
        depth += _DEPTH_CHANGES.get(instruction.name, 0)
        if depth > MAX_NESTING:
            return True
    return False
