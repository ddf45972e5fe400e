"""Rust's formatting of primitive types, where it goes to standard output or into a panic.

The program's own `Display` and `Debug` implementations still run, since they may fail.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from functools import cached_property, partial

from wasmtrail.frontend.module import Module
from wasmtrail.guest import Guest, HostFunction, Proceed, words
from wasmtrail.libraries.printing.arguments import check_printed, known_bytes, known_word
from wasmtrail.libraries.printing.code import callees, initial_table
from wasmtrail.runtime import Value
from wasmtrail.wasi.world import STDERR, STDOUT, is_output

_TRAIT = r"core::fmt::(?:Display|Debug|Binary|Octal|(?:Lower|Upper)(?:Hex|Exp))"
_TYPE = r"([iuf]\d+|[iu]size|bool|char|str)"
_PRIMITIVE = rf"(?:<impl {_TRAIT} for {_TYPE}>|<{_TYPE} as {_TRAIT}>)::fmt$"
_SIZES = {"bool": 1, "char": 4, "isize": 4, "usize": 4}
_WRITE_ALL = r"<std::io::stdio::Stdout(?:Lock)? as std::io::Write>::write_all"
_WRITE_FMT = r"<&?std::io::stdio::Std(?:out|err) as std::io::Write>::write_fmt"
_WRITE_STR = (
    r"<std::io::\w+::Adapter<std::io::stdio::Std(?:out|err)Lock> as core::fmt::Write>::write_str"
)
_OF_INTEREST = r"4core3fmt(?:3num|5float|[bce]N)|9Formatter3pad|core(?:\.\.|::)fmt|stdio|panicking"
_ESCAPES = {"_$LT$": "<", "$LT$": "<", "$GT$": ">", "$RF$": "&", "$u20$": " ", "..": "::"}
_WRITE_STR_SLOT = 12
_OK = (Value(32, 0),)

Answer = Sequence[Value] | Proceed


class _Formatting:
    def __init__(self, module: Module, names: dict[int, str]) -> None:
        self._module, self._names = module, names

    def number(self, size: int, guest: Guest, arguments: Sequence[Value]) -> Answer:
        return self._skip(guest, arguments, Value(32, size))

    def text(self, guest: Guest, arguments: Sequence[Value]) -> Answer:
        return self._skip(guest, arguments, arguments[1])

    def _skip(self, guest: Guest, arguments: Sequence[Value], length: Value) -> Answer:
        address, formatter = arguments[0], arguments[-1]
        if not self._prints(guest, formatter):
            is_known = not length.term and known_bytes(guest, address, length.bits) is not None
            if is_known or not any(site.function in self._aborting for site in guest.stack()):
                return Proceed(arguments)
        check_printed(guest, address, length)
        return _OK

    def _prints(self, guest: Guest, formatter: Value) -> bool:
        if formatter.term or self._vtable_field is None:
            return False
        vtable = known_word(guest, formatter.bits, self._vtable_field)
        is_stream = vtable in self._printing_vtables or (
            vtable is not None
            and known_word(guest, vtable, _WRITE_STR_SLOT) in self._printing_slots
        )
        return is_stream and is_output(guest, STDOUT) and is_output(guest, STDERR)

    def _named(self, pattern: str) -> list[int]:
        return [index for index, name in self._names.items() if re.fullmatch(pattern, name)]

    @cached_property
    def _aborting(self) -> list[int]:
        """Once these run, only a hook of the program's own could look at the message."""
        if self._named(r"std::panicking::(?:set|update)_hook"):
            return []
        return self._named(r"std::panicking::(?:rust_)?panic_with_hook")

    @cached_property
    def _printing_vtables(self) -> set[int]:
        """Among the constants of the code that sets up a `Formatter` for a standard stream."""
        functions = self._named(_WRITE_FMT)
        for function in tuple(functions):
            functions += [i for i, n in callees(self._module, function).items() if "write_fmt" in n]
        return {
            instruction.immediates[0]
            for function in functions
            for instruction in self._module.code[function].decode().instructions
            if instruction.name == "i32.const"
        }

    @cached_property
    def _printing_slots(self) -> set[int]:
        """Newer compilers inline that code, but their symbols name the type of a writer."""
        writers = self._named(_WRITE_STR)
        return {slot for slot, index in initial_table(self._module).items() if index in writers}

    @cached_property
    def _vtable_field(self) -> int | None:
        """Where a `Formatter` keeps its writer's vtable, which depends on the compiler."""
        offsets = set()
        for function in self._named(r"<?core::fmt::Formatter>?::pad"):
            code = [each[:2] for each in self._module.code[function].decode().instructions]
            for at in range(4, len(code) - 1):
                if code[at] == ("i32.load", (0, _WRITE_STR_SLOT)):
                    match code[at - 4 : at], code[at + 1][0]:
                        case [*_, ("local.get", (0,)), ("i32.load", (0, offset))], "call_indirect":
                            offsets.add(offset)
                        case [
                            ("local.get", (0,)),
                            ("i32.const", (offset,)),
                            ("i32.add", ()),
                            ("i32.load", (0, 0)),
                        ], "call_indirect":
                            offsets.add(offset)
        return offsets.pop() if len(offsets) == 1 else None


def overrides(module: Module) -> Iterator[tuple[int, HostFunction]]:
    names = {
        index: _path(name)
        for index, name in module.function_names.items()
        if index in module.code and re.search(_OF_INTEREST, name)
    }
    formatting = _Formatting(module, names)
    for index, name in names.items():
        if re.fullmatch(_WRITE_ALL, name):
            function = HostFunction(words(4), _write_all)
        elif not (found := re.search(_PRIMITIVE, name)):
            continue
        elif (type := found[1] or found[2]) == "str":
            function = HostFunction(words(3, 1), formatting.text)
        else:
            size = _SIZES.get(type) or int(type[1:]) // 8
            function = HostFunction(words(2, 1), partial(formatting.number, size))
        if function.type == module.functions[index]:
            yield index, function


def _write_all(guest: Guest, arguments: Sequence[Value]) -> Proceed:
    """Writes nothing instead, as the bytes would be searched for the end of a line."""
    result, stream, address, length = arguments
    if not is_output(guest, STDOUT):
        return Proceed(arguments)
    check_printed(guest, address, length)
    return Proceed((result, stream, Value(32, 1), Value(32, 0)))


def _path(symbol: str) -> str:
    """The demangler is slow to import, and the legacy scheme is simple enough to do without."""
    if symbol.startswith("_R"):
        from wasmtrail.frontend.source_map.demangle import demangle

        return demangle(symbol)
    if symbol.startswith("_ZN"):
        parts, rest = [], symbol[3:]
        while length := re.match(r"[0-9]{1,4}", rest):
            end = length.end() + int(length[0])
            parts.append(rest[length.end() : end])
            rest = rest[end:]
        symbol = "::".join(parts)
    for escape, text in _ESCAPES.items():
        symbol = symbol.replace(escape, text)
    return re.sub(r"::h[0-9a-f]{16}.*", "", symbol)
