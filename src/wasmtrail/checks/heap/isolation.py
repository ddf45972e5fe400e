"""Whether an allocator is reached only through the entry points that we would replace.

If an optimiser has inlined part of it, or one entry point has no name, that code would take our
blocks for its own. Such code gives itself away by using the allocator's variables.
"""

from __future__ import annotations

import re
from bisect import bisect_right
from collections.abc import Collection, Iterable, Iterator
from functools import cache
from typing import NamedTuple

from wasmtrail.frontend.module import Expression, FunctionType, Module

# A smaller offset is that of a field, and not the address of an array.
_LEAST_ADDRESS = 1024
_MOST_FUNCTIONS = 200
_EFFECTS = ("store", "global.set", "memory.grow", "call_indirect")
# It shares its variables with zig's malloc, but is only ever given back its own blocks.
_ZIG_PAGE_ALLOCATOR = ("heap.", ".Lheap.")
_SYSTEM_MODULES = ("env", "wasi")
# dlmalloc's calloc uses no variable, but tests the flags in the word before the new block.
_READS_CHUNK_FLAGS = re.compile(b"\x41(?:\x7c\x6a|\x04\x6b)\x2d\x00\x00\x41\x03\x71")


class _Uses(NamedTuple):
    callees: set[int]
    """Those that can return. The others report errors, and lead all over the program."""
    addresses: set[int]
    """Of the variables that it reads."""
    globals_read: set[int]
    globals_written: set[int]
    """Not counting the stack pointer, which is written on entry and again on exit."""
    constants: set[int]
    grows_memory: bool
    has_effects: bool


class Survey:
    def __init__(self, module: Module, entries: Collection[int]) -> None:
        self._module, self._entries = module, entries
        self._uses = cache(lambda index: _uses_of(module.code[index].decode().instructions))
        self._starts = [code.start for code in module.code.values()]
        self._inside = list(entries)
        for index in self._inside:
            if len(self._inside) < _MOST_FUNCTIONS:
                callees = self._uses(index).callees.intersection(module.code)
                self._inside += sorted(callees.difference(self._inside))
        uses = [self._uses(index) for index in self._inside]
        self.addresses = {address for each in uses for address in each.addresses}
        """Of the allocator's variables."""
        self.constants = {constant for each in uses for constant in each.constants}
        self._globals = {index for each in uses for index in each.globals_written}

    def looks_like_an_allocator(self) -> bool:
        """Whether it keeps track of anything, and leaves the harness alone."""
        uses = [self._uses(index) for index in self._inside]
        imports = [item for item in self._module.imports if isinstance(item.type, FunctionType)]
        called = {imports[n].module for each in uses for n in each.callees if n < len(imports)}
        has_state = any(each.has_effects for each in uses)
        return has_state and all(name.startswith(_SYSTEM_MODULES) for name in called)

    def intruder(self) -> int | None:
        """A function outside the allocator that does some of its work."""
        internals = self._internals()
        suspects = [
            *(_number(address) for address in self.addresses),
            *(b"[\x23\x24]" + _number(index) for index in self._globals),
            *(b"[\x10\x12]" + _number(index) for index in internals),
        ]
        for index in self._outside(re.compile(b"|".join(suspects))) if suspects else ():
            uses = self._uses(index)
            if self._touches_state(uses) or uses.callees & internals:
                return index
        return next(self._outside(_READS_CHUNK_FLAGS), None)

    def _internals(self) -> set[int]:
        """The functions behind the entry points that lead to the allocator's variables."""
        behind = [index for index in self._inside if index not in self._entries]
        internals = {index for index in behind if self._is_plainly_internal(index)}
        while more := {each for each in behind if self._uses(each).callees & internals} - internals:
            internals |= more
        return internals

    def _is_plainly_internal(self, index: int) -> bool:
        """An allocator that is handed a pointer to its variables has no fixed addresses."""
        uses, name = self._uses(index), self._module.function_names.get(index, "")
        return uses.grows_memory or self._touches_state(uses) or "malloc" in name

    def _touches_state(self, uses: _Uses) -> bool:
        used_globals = uses.globals_read | uses.globals_written
        return bool(uses.addresses & self.addresses or used_globals & self._globals)

    def _outside(self, pattern: re.Pattern[bytes]) -> Iterator[int]:
        """Searching the bytes first spares decoding nearly every function."""
        binary, code = self._module.binary, self._module.code
        first = len(self._module.functions) - len(code)
        position, end = code[first].start, code[first + len(code) - 1].end
        while found := pattern.search(binary, position, end):
            index = first + bisect_right(self._starts, found.start()) - 1
            position = max(code[index].end, found.start() + 1)
            name = self._module.function_names.get(index, "")
            if index not in self._inside and not name.startswith(_ZIG_PAGE_ALLOCATOR):
                yield index


def _uses_of(body: Expression) -> _Uses:
    names = {each.name for each in body}
    has_effects = any(word in name for name in names for word in _EFFECTS)
    uses = _Uses(set(), set(), set(), set(), set(), "memory.grow" in names, has_effects)
    written: list[int] = []
    for at, (name, immediates, _) in enumerate(body):
        if name in ("call", "return_call") and body[at + 1].name != "unreachable":
            uses.callees.add(immediates[0])
        elif name == "global.get":
            uses.globals_read.add(immediates[0])
        elif name == "global.set":
            written.append(immediates[0])
        elif name == "i32.const":
            uses.constants.add(immediates[0])
        elif ".load" in name:
            uses.addresses.update(_variable(reversed(body[max(at - 3, 0) : at]), immediates[1]))
    uses.globals_written.update(index for index in written if written.count(index) == 1)
    return uses


def _variable(earlier: Iterable[tuple[str, tuple[int, ...], int]], offset: int) -> list[int]:
    """The fixed address, or start of an array, that a load reads. `earlier` runs backwards."""
    least = 0
    for name, immediates, _ in earlier:
        if name == "i32.const" and least <= immediates[0] < 1 << 31:
            return [immediates[0] + offset]
        if name == "i32.add" and not least:
            least = _LEAST_ADDRESS
        elif name != "local.tee":
            break
    return [offset] if offset >= _LEAST_ADDRESS else []


def _number(value: int) -> bytes:
    """A pattern for a number in LEB128, which a linker may have padded."""
    groups = [value >> shift & 0x7F for shift in range(0, max(value.bit_length(), 1), 7)]
    *low, last = groups
    start = re.escape(bytes(group | 0x80 for group in low))
    return start + b"(?:%b|%b\x80*\x00)" % (
        re.escape(bytes([last])),
        re.escape(bytes([last | 0x80])),
    )
