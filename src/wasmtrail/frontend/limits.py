"""The sizes past which a module is refused. Each is far above what real toolchains produce."""

from __future__ import annotations

from wasmtrail.errors import UnsupportedError
from wasmtrail.frontend.module import BLOCK_CLOSERS, BLOCK_OPENERS, Code, Module

MAX_FILE_BYTES = 256 << 20
MAX_LOCALS = 50_000
"""In one function, parameters included. Wasmtime's validator enforces it."""
MAX_NESTING = 100_000
"""Blocks, loops and ifs that are open at once."""
MAX_MEMORY_PAGES = 65_536
"""The initial sizes of a module's memories together: 4 GiB."""
MAX_MEMORY64_PAGES = MAX_MEMORY_PAGES - 1
"""So that every address within a 64-bit memory, and its end, fits in 32 bits."""
MAX_TABLE_ELEMENTS = 10_000_000
"""The initial sizes of a module's tables together."""

_END = b"\x0b"
_DEPTH_CHANGES = dict.fromkeys(BLOCK_OPENERS, 1) | dict.fromkeys(BLOCK_CLOSERS, -1)


def check_file_size(size: int, name: str) -> None:
    if size > MAX_FILE_BYTES:
        raise UnsupportedError(name, f"the file is over the limit of {MAX_FILE_BYTES >> 20} MiB")


def check_limits(module: Module) -> None:
    wide_memories = [each for each in module.memories if each.is_64]
    for kind, declared, limit, unit in (
        ("memories", module.memories, MAX_MEMORY_PAGES, "pages"),
        ("64-bit memories", wide_memories, MAX_MEMORY64_PAGES, "pages"),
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
