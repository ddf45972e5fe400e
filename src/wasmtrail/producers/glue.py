"""What the models of all producers share."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import NoReturn

from wasmtrail.frontend.module import FunctionType, Import, Module
from wasmtrail.guest import Failure, Guest, HostFunction, Model, Proceed
from wasmtrail.runtime import Value
from wasmtrail.wasi import memory

Values = Sequence[Value]
Call = Callable[[Guest, Values], Values | Proceed]
LONGEST_MESSAGE = 1000


class Glue(Model):
    """Stands in for the JavaScript that comes with one module."""

    def __init__(self, module: Module, wasi: Callable[[], Model], silent: bool) -> None:
        self._module, self._wasi, self._silent = module, wasi, silent

    def function(self, module: Module, item: Import) -> HostFunction | None:
        assert isinstance(item.type, FunctionType)
        call = self._call_for(item, signature(item.type))
        return call and HostFunction(item.type, call)

    def _call_for(self, item: Import, signature: str) -> Call | None:
        raise NotImplementedError

    def _from_wasi(self, item: Import) -> Call | None:
        function = self._wasi().function(self._module, item)
        return function and function.call


def signature(type: FunctionType) -> str:
    """In Emscripten's letters, such as `ii>d`. `j` is an `i64`, and `r` any reference."""
    letters = {"i32": "i", "i64": "j", "f32": "f", "f64": "d", "v128": "V"}
    parts = (type.params, type.results)
    return ">".join("".join(letters.get(str(each), "r") for each in part) for part in parts)


def looked_up(table: Mapping[str, Call], name: str, signature: str) -> Call | None:
    """The keys are a name and a signature, so that another function of that name stays unknown."""
    return table.get(f"{name} {signature}")


def nothing(guest: Guest, arguments: Values) -> Values:
    return ()


def aborting(message: str) -> Call:
    def call(guest: Guest, arguments: Values) -> NoReturn:
        raise Failure("unreachable", message)

    return call


def glimpse(guest: Guest, address: int, length: int) -> bytes:
    """For a message alone: it makes no path, and stops short where it could not read."""
    size = guest.accessible(address, min(length, LONGEST_MESSAGE))
    data = guest.read(address, size) if size else b""
    return data if isinstance(data, bytes) else bytes(map(guest.peek, data))


def is_error_output(guest: Guest, arguments: Values) -> bool:
    """Of the arguments of `fd_write`: whether it writes one known buffer to standard error."""
    fd, vectors, count, _ = arguments
    return not (fd.term or vectors.term or count.term) and (fd.bits, count.bits) == (2, 1)


def starts_with(guest: Guest, vectors: Value, text: bytes, *, is_all: bool = False) -> bool:
    """Whether the first buffer of an `iovec` does, whatever the input."""
    for address, length in memory.buffers(guest, vectors, Value(32, 1)):
        if address.term or (is_all and (length.term or length.bits != len(text))):
            return False
        is_there = guest.accessible(address.bits, len(text)) == len(text) <= guest.bounds(length)[0]
        return is_there and guest.read(address.bits, len(text)) == text
    return False
