"""What the models of all producers share."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from typing import NoReturn

from wasmtrail.frontend.module import FunctionType, Import, Module
from wasmtrail.guest import Failure, Guest, HostFunction, Model, Proceed
from wasmtrail.runtime import Value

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
    return guest.glimpse(address, min(length, LONGEST_MESSAGE))


def writes_error(guest: Guest, arguments: Values, text: bytes, *, is_all: bool = False) -> bool:
    """Whether `fd_write` has one buffer for standard error, which starts with `text`."""
    fd, vector, count, _ = arguments
    if not guest.decide(guest.and_(guest.equal(fd, 2), guest.equal(count, 1))):
        return False
    address, length = (guest.load(guest.add(vector, at), 4) for at in (0, 4))
    fits = guest.equal(length, len(text)) if is_all else guest.above(length, len(text))
    if not guest.decide(fits):
        return False
    found = (guest.load(guest.add(address, at), 1) for at in range(len(text)))
    return guest.decide(reduce(guest.and_, map(guest.equal, found, text)))
