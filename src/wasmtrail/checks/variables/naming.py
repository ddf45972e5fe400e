"""Finds the variable near an address, from the descriptions that the compiler left in memory."""

from __future__ import annotations

import re
import struct
from collections.abc import Iterator
from typing import NamedTuple

from wasmtrail.frontend.module import Module
from wasmtrail.frontend.source_map import SourceMap
from wasmtrail.frontend.source_map.debug_info import Place
from wasmtrail.guest import Guard, Guest, Site
from wasmtrail.runtime import Sanitizer

# The first word of a frame, while its function runs and after that.
_LIVE, _RETURNED = (mark.to_bytes(4, "little") for mark in (0x41B58AB3, 0x45E0360E))
_FRAME_MARK = re.compile(b"%b|%b" % (re.escape(_LIVE), re.escape(_RETURNED)))
_LARGEST_FRAME, _WIDEST_GAP, _LONGEST_TEXT = 16 << 20, 1 << 10, 1 << 16
_VARIABLE = re.compile(rb" (\d+) (\d+) (\d+) ")
_TEMPORARIES = ("ref.tmp", "agg.tmp", "tmp", ".compoundliteral", "retval", "coerce")


class Variable(NamedTuple):
    start: int
    size: int
    text: str
    """Such as "the local variable x (4 bytes, declared at main.c:3)"."""
    made_at: tuple[Site, ...] = ()
    has_returned: bool = False

    def distance(self, address: int) -> int:
        return max(self.start - address, address - self.start - self.size + 1, 0)


class Names:
    def __init__(self, module: Module, guest: Guest, sanitizer: Sanitizer) -> None:
        self._module, self._guest, self._sanitizer = module, guest, sanitizer
        self._map = SourceMap(module)

    def local_near(self, address: int) -> Variable | None:
        variables = [*self._arrays(), *self._in_frames_near(address)]
        return min(variables, key=lambda each: each.distance(address), default=None)

    def global_near(self, address: int) -> Variable | None:
        described = [
            struct.unpack("<5I", self._sanitizer.raw_bytes(at, 20))
            for at in self._sanitizer.global_descriptions
        ]
        found = [
            (Variable(at, size, ""), name, file) for at, size, _, name, file in described if name
        ]
        if not found:
            return None
        variable, name_at, file_at = min(found, key=lambda each: each[0].distance(address))
        name, file = (self._text(at).decode(errors="replace") for at in (name_at, file_at))
        name, place = self._map.global_at(variable.start) or (name, Place(file))
        if not name or name.startswith(".str"):
            what = "a string literal"
        else:
            what = "an unnamed global" if name[0] == "." else f"the global variable {name}"
        return variable._replace(text=_described(what, variable.size, place))

    def _arrays(self) -> Iterator[Variable]:
        for start, size_term, calls in self._sanitizer.arrays():
            size = self._guest.peek(size_term)
            sites = self._guest.sites(self._sanitizer.calls(calls))
            what, place = "an array on the stack", Place()
            for _, function, offset in sites[:1]:
                frame = self._map.frames(function, offset)[0]
                place = Place(frame.file, frame.line)
                names = [name for name, at in self._map.locals_of(function) if at == place]
                if len(names) == 1:
                    what = f"the stack array {names[0]}"
            yield Variable(start, size, _described(what, size, place), sites)

    def _in_frames_near(self, address: int) -> Iterator[Variable]:
        """Those of the last frame that starts before the address, and of the first after it."""
        first = max(address - _LARGEST_FRAME, 0)
        memory = self._sanitizer.raw_bytes(first, address - first + _WIDEST_GAP)
        frames = [
            (first + found.start(), found[0] == _RETURNED)
            for found in _FRAME_MARK.finditer(memory)
            if self._sanitizer.guard(first + found.end()) == Guard.STACK_ZONE
        ]
        before = [frame for frame in frames if frame[0] <= address]
        for start, has_returned in (*before[-1:], *frames[len(before) :][:1]):
            description, slot = struct.unpack("<2I", self._sanitizer.raw_bytes(start + 4, 8))
            text, function, at = self._text(description), self._function_in(slot), 0
            while found := _VARIABLE.search(text, at):
                offset, size, length = map(int, found.groups())
                at = found.end() + length
                label = text[found.end() : at].decode(errors="replace")
                yield Variable(
                    start + offset, size, self._local(function, label, size), (), has_returned
                )

    def _local(self, function: int | None, label: str, size: int) -> str:
        """The label is a name in the compiler's intermediate code, and perhaps a line."""
        name, _, line = label.partition(":")
        plain = name.partition(".")[0]
        alike = [
            place
            for declared, place in (() if function is None else self._map.locals_of(function))
            if declared == plain or (not line and declared == plain.rstrip("0123456789"))
        ]
        place = next((each for each in alike if str(each.line) == line), None)
        if place is None and not alike and function is not None:
            start = self._module.code[function].decode().instructions[0].offset
            place = Place(self._map.frames(function, start)[-1].file, int(line) if line else None)
        is_unnamed = not plain or (name.startswith(_TEMPORARIES) and not alike)
        what = "a temporary" if is_unnamed else f"the local variable {plain}"
        return _described(what, size, place or next(iter(alike), Place()))

    def _function_in(self, slot: int) -> int | None:
        for content, table, offset in self._module.elements:
            if offset and not table and not isinstance(content, bytes):
                index = slot - offset[0].immediates[0]
                if 0 <= index < len(content) and content[index][0].name == "ref.func":
                    return int(content[index][0].immediates[0])
        return None

    def _text(self, address: int) -> bytes:
        return self._sanitizer.raw_bytes(address, _LONGEST_TEXT).partition(b"\0")[0]


def _described(what: str, size: int, place: Place) -> str:
    where = f", declared at {place.file}:{place.line}" if place.line else f", in {place.file}"
    return f"{what} ({size} byte{'s' * (size != 1)}{where if place.file else ''})"
