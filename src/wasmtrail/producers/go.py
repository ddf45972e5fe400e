"""Go's runtime on WASI: it seeds itself from `random_get`, and a panic is a text and an exit."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import cache, cached_property, partial
from itertools import pairwise
from random import Random
from typing import NoReturn

from wasmtrail.frontend.module import Import, Module
from wasmtrail.frontend.source_map import SourceMap
from wasmtrail.guest import Failure, GiveUp, Guest, HostFunction, Proceed, Site
from wasmtrail.producers.glue import Call, Glue, Values, writes_error
from wasmtrail.runtime import Value

_STARTED, _DYING, _UNWOUND = "go.started", "go.dying", "go.unwound"
_UNWINDERS = ("runtime.morestack", "runtime.gopark")
# The runtime writes each piece of a line on its own.
_LAST_WORDS = {b"panic: ": "the program panicked", b"fatal error: ": "Go's runtime gave up"}
_EXIT_CODE = 2


class Conventions(Glue):
    assumptions = ("Go's runtime has a fixed seed, so maps, select and math/rand go one way",)

    def _call_for(self, item: Import, signature: str) -> Call | None:
        if item.module in ("gojs", "go"):
            return _needs_javascript
        wrapper = {
            "random_get ii>i": _random_get,
            "args_sizes_get ii>i": _args_sizes_get,
            "fd_write iiii>i": self._write,
            "proc_exit i>": _exit,
        }.get(f"{item.name} {signature}")
        call = self._from_wasi(item) if wrapper else None
        return partial(wrapper, call) if wrapper and call else None

    def overrides(self, module: Module) -> Mapping[int, HostFunction]:
        return {
            index: HostFunction(module.functions[index], self._unwind)
            for index in module.code
            if self._silent and self._map.function_name(index) in _UNWINDERS
        }

    def _unwind(self, guest: Guest, arguments: Values) -> Proceed:
        """To grow a stack or to wait, Go leaves all of WebAssembly's frames."""
        if self._has_own_code(stack := guest.stack()):
            guest.remember(_UNWOUND, stack)
        return Proceed(arguments)

    def _whole_stack(self, guest: Guest) -> tuple[Site, ...]:
        stack: tuple[Site, ...] = guest.stack()
        return stack if self._has_own_code(stack) else stack + guest.recall(_UNWOUND, ())

    def _has_own_code(self, stack: Sequence[Site]) -> bool:
        return any(self._is_own(site.function) for site in stack)

    @cached_property
    def _is_own(self) -> Callable[[int], bool]:
        return cache(self._map.is_user_function)

    def _write(self, write: Call, guest: Guest, arguments: Values) -> Values | Proceed:
        for text, message in _LAST_WORDS.items():
            if not writes_error(guest, arguments, text, is_all=True):
                continue
            if not self._silent:
                guest.remember(_DYING, message)
            elif self._is_runtime_printing(guest):
                # The traceback would fork at every digit of every argument.
                raise Failure("unreachable", message, stack=self._whole_stack(guest))
        return write(guest, arguments)

    def _is_runtime_printing(self, guest: Guest) -> bool:
        names = [self._map.function_name(site.function) for site in guest.stack()]
        return any(
            callee == "runtime.printstring" and caller.startswith("runtime.")
            for callee, caller in pairwise(names)
        )

    @cached_property
    def _map(self) -> SourceMap:
        return SourceMap(self._module)


def _random_get(random_get: Call, guest: Guest, arguments: Values) -> Values | Proceed:
    """None of the program's own code runs before the runtime has asked for the arguments."""
    if guest.recall(_STARTED):
        return random_get(guest, arguments)
    address, size = map(guest.pick, arguments)
    guest.write(address, Random(size).randbytes(size))
    return (Value(32, 0),)


def _args_sizes_get(args_sizes_get: Call, guest: Guest, arguments: Values) -> Values | Proceed:
    guest.remember(_STARTED, True)
    return args_sizes_get(guest, arguments)


def _exit(exit: Call, guest: Guest, arguments: Values) -> Values | Proceed:
    message = guest.recall(_DYING)
    if message and guest.decide(guest.equal(arguments[0], _EXIT_CODE)):
        raise Failure("unreachable", message)
    return exit(guest, arguments)


def _needs_javascript(guest: Guest, arguments: Values) -> NoReturn:
    raise GiveUp("unmodelled-call", "Go for GOOS=js is not modelled; build with GOOS=wasip1")
