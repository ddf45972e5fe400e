"""C's output functions. The others, such as `printf` and `puts`, are built on these."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial

from wasmtrail.frontend.module import Module
from wasmtrail.guest import Guest, HostFunction, Proceed, words
from wasmtrail.libraries.printing import formats
from wasmtrail.libraries.printing.arguments import check_printed, check_string, known_string
from wasmtrail.libraries.printing.code import Fate, callees, fate_of_result
from wasmtrail.libraries.printing.streams import Streams
from wasmtrail.runtime import Value

Answer = Sequence[Value] | Proceed

_STARTS = ("_start", "_initialize", "__wasm_call_ctors")
_LINE_BUFFERED, _FULLY_BUFFERED = 1, 0


class _Libc:
    def __init__(self, module: Module, streams: Streams) -> None:
        self._streams = streams
        self._fate = cache(partial(fate_of_result, module))
        self._vfprintf = next((i for i, n in module.function_names.items() if n == "vfprintf"), -1)

    def start(self, guest: Guest, arguments: Sequence[Value]) -> Answer:
        """Until its first flush, `stdout` would ask of each character whether it ends a line."""
        for stream in self._streams.by_address.values():
            guest.store(Value(32, stream.line_end), guest.const(32, -1))
        return Proceed(arguments)

    def setvbuf(self, guest: Guest, arguments: Sequence[Value]) -> Answer:
        file, buffer, mode, size = arguments
        if self._streams.is_unseen(guest, file) and not guest.decide(buffer):
            mode = guest.select(guest.equal(mode, _LINE_BUFFERED), Value(32, _FULLY_BUFFERED), mode)
        return Proceed((file, buffer, mode, size))

    def fwrite(self, guest: Guest, arguments: Sequence[Value]) -> Answer:
        address, size, count, file = arguments
        if not self._streams.is_unseen(guest, file):
            return Proceed(arguments)
        length = guest.mul(size, count)
        if length.term or length.bits:
            check_printed(guest, address, length)
        return (guest.select(size, count, 0),)

    def fputs(self, guest: Guest, arguments: Sequence[Value]) -> Answer:
        text, file = arguments
        if not self._streams.is_unseen(guest, file):
            return Proceed(arguments)
        check_string(guest, text)
        return (Value(32, 0),)

    def vfprintf(self, guest: Guest, arguments: Sequence[Value]) -> Answer:
        file, address, rest = arguments
        if rest.term or not self._streams.is_unseen(guest, file):
            return Proceed(arguments)
        text = known_string(guest, address)
        format = None if text is None else formats.parse(text)
        if format is None:
            return Proceed(arguments)
        is_counted = bool(format.conversions) and self._is_result_used(guest)
        if is_counted and not format.has_simple_length:
            return Proceed(arguments)
        fields = formats.fields_of(guest, format, rest.bits)
        if is_counted:
            return (formats.printed_length(guest, format, fields),)
        formats.check_strings(guest, fields)
        return (Value(32, format.literal_length),)

    def _is_result_used(self, guest: Guest) -> bool:
        callee = self._vfprintf
        for _, function, offset in guest.stack():
            fate = self._fate(function, offset, callee)
            if fate is not Fate.RETURNED:
                return fate is Fate.USED
            callee = function
        return True


def overrides(module: Module, streams: Streams) -> Iterator[tuple[int, HostFunction]]:
    libc = _Libc(module, streams)
    for name in _STARTS:
        kind, index = module.exports.get(name, (None, -1))
        if kind == "function" and index in module.code:
            yield index, HostFunction(module.functions[index], libc.start)
    # Parameters, and a callee that tells libc's function from a program's own of the same name.
    replacements: dict[str, tuple[Callable[..., Answer], int, str | None]] = {
        "setvbuf": (libc.setvbuf, 4, None),
        "fwrite": (libc.fwrite, 4, "__towrite"),
        "fputs": (libc.fputs, 2, "fwrite"),
        "vfprintf": (libc.vfprintf, 3, "printf_core"),
    }
    for index, name in module.function_names.items():
        if name in replacements and index in module.code:
            call, params, mark = replacements[name]
            type = words(params, 1)
            if module.functions[index] == type and (
                mark is None or mark in callees(module, index).values()
            ):
                yield index, HostFunction(type, call)
