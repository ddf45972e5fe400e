"""The part of Emscripten's JavaScript library that compiled code needs in order to compute."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import cached_property, partial
from typing import NoReturn

from wasmtrail.frontend.aborts import exits_by_abort, kind_of_abort
from wasmtrail.frontend.limits import MAX_MEMORY_PAGES
from wasmtrail.frontend.module import PAGE_SIZE, FunctionType, Import, Module
from wasmtrail.guest import Exit, Failure, GiveUp, Guest, Model, Note, Proceed
from wasmtrail.guest.unwinding import Unwind
from wasmtrail.harnesses.operations import EXIT
from wasmtrail.libraries.printing.code import initial_table
from wasmtrail.producers import clock
from wasmtrail.producers.glue import (
    LONGEST_MESSAGE,
    Call,
    Glue,
    Values,
    aborting,
    glimpse,
    looked_up,
    nothing,
)
from wasmtrail.producers.table import has_minified_imports
from wasmtrail.runtime import Op, Trap, Value
from wasmtrail.wasi.calls import PREVIEW_1
from wasmtrail.wasi.memory import capped

_WASI = "wasi_snapshot_preview1"
_HIGH_HALF = "emscripten.high_half"
_UNWINDING = re.compile(
    r"__cxa_(allocate_exception|throw|rethrow)|__resumeException|emscripten_longjmp"
)
_CATCHING = re.compile(r"__cxa_(find_matching_catch\w*|begin_catch)")
_MINIFIED = (
    "the minified imports are unknown, and the first export is taken for the constructors; "
    "linking with --profiling-funcs or -g keeps the names"
)


class Conventions(Glue):
    def __init__(self, module: Module, wasi: Callable[[], Model], silent: bool) -> None:
        super().__init__(module, wasi, silent)
        functions = [item for item in module.imports if isinstance(item.type, FunctionType)]
        self._names = {item: item.name for item in functions if item.module == "env"}
        if has_minified_imports(module):  # The name section may still have the real ones.
            names = module.function_names
            self._names = {item: names[n] for n, item in enumerate(functions) if n in names}
            self.assumptions = () if self._names else (_MINIFIED,)

    def _call_for(self, item: Import, signature: str) -> Call | None:
        name = self._names.get(item, "")
        call = item.name if item.module == _WASI else name.removeprefix("__wasi_")
        if (call, signature) == ("fd_seek", "iiiii>i"):
            return partial(_with_split_offset, PREVIEW_1[call].answer)
        if (item.module, call, signature) == (_WASI, "proc_exit", "i>"):
            return self._exit_or_abort
        if item.module == "a" and call in PREVIEW_1:
            return self._from_wasi(item._replace(module=_WASI, name=call))
        if name.startswith("invoke_") and signature.startswith("i"):
            assert isinstance(item.type, FunctionType)
            return partial(self._invoke, item.type)
        if _UNWINDING.fullmatch(name):
            return self._unwinding(name)
        of_the_heap: dict[str, Call] = {
            "emscripten_get_heap_max >i": lambda *_: (Value(32, self._most_pages * PAGE_SIZE),),
            "emscripten_resize_heap i>i": self._resize_heap,
        }
        return looked_up(_LIBRARY | of_the_heap, name, signature)

    def _exit_or_abort(self, guest: Guest, arguments: Values) -> NoReturn:
        """Some versions of the standalone library abort with `_Exit(1)`."""
        stack = [(0, site.function, site.offset) for site in guest.stack()]
        if exits_by_abort([self._module], stack):
            raise Failure(kind_of_abort([self._module], stack), "the program called abort")
        if not self._module.function_names and guest.bounds(arguments[0]) == (1, 1):
            guest.note(Note.ASSUMED, "exit code 1 is not from abort; without names they look alike")
        raise Exit(arguments[0])

    def _invoke(self, type: FunctionType, guest: Guest, arguments: Values) -> Proceed:
        """A call through the table, which a `longjmp` may end."""
        callee = self._table.get(capped(guest, arguments[0], max(self._table, default=0) + 1))
        if callee is None and not self._table:
            raise GiveUp("unmodelled-call", "invoke_* is not modelled for a relocated table")
        guest.trap_if(Value(32, callee is None), Trap.NULL_CALL)
        assert callee is not None
        given, wanted = self._module.functions[callee], (type.params[1:], type.results)
        guest.trap_if(Value(32, (given.params, given.results) != wanted), Trap.SIGNATURE_MISMATCH)
        return Proceed(arguments[1:], callee)

    @cached_property
    def _table(self) -> dict[int, int]:
        """Only JavaScript changes the table, in ways that are not modelled."""
        return initial_table(self._module)

    def _unwinding(self, name: str) -> Call:
        if "longjmp" in name:
            what, flag = "longjmp", "-sSUPPORT_LONGJMP=wasm"
        elif any(map(_CATCHING.fullmatch, self._names.values())):
            what, flag = "throwing an exception", "-fwasm-exceptions"
        else:
            return aborting("an exception was thrown, and the module was built without catching")

        def give_up(guest: Guest, arguments: Values) -> NoReturn:
            message = f"{what} through JavaScript is not modelled; {flag} builds without it"
            raise GiveUp("unmodelled-call", message)

        return give_up

    @property
    def _most_pages(self) -> int:
        limits = (memory.maximum or MAX_MEMORY_PAGES for memory in self._module.memories)
        return min(next(limits, 0), MAX_MEMORY_PAGES - 1)

    def _resize_heap(self, guest: Guest, arguments: Values) -> Values:
        end = guest.add(guest.extend(arguments[0], 64), PAGE_SIZE - 1)
        wanted = capped(guest, guest.extract(end, 16, 32), self._most_pages + 1)
        pages = wanted - guest.memory_size() // PAGE_SIZE
        if pages <= 0 or (wanted <= self._most_pages and guest.grow_memory(pages)):
            return (Value(32, 1),)
        guest.note(Note.ASSUMED, "malloc returns null when the memory is full, and does not abort")
        return (Value(32, 0),)


def _with_split_offset(seek: Call, guest: Guest, arguments: Values) -> Values | Proceed:
    """Without BigInt, JavaScript takes an `i64` as two halves."""
    fd, low, high, *rest = arguments
    upper = guest.apply(Op.SHL, 64, guest.extend(high, 64), Value(64, 32))
    return seek(guest, (fd, guest.or_(upper, guest.extend(low, 64)), *rest))


def _assert_fail(guest: Guest, arguments: Values) -> NoReturn:
    condition = glimpse(guest, guest.peek(arguments[0]), LONGEST_MESSAGE).partition(b"\0")[0]
    raise Failure("assertion", f"assertion failed: {condition.decode(errors='backslashreplace')}")


def _throw_longjmp(guest: Guest, arguments: Values) -> NoReturn:
    """The module has noted the target already, and looks at that after each `invoke_*`."""
    raise Unwind("unmodelled-call", "longjmp was called, and no setjmp is waiting for it")


def _copy(guest: Guest, arguments: Values) -> Values:
    guest.copy(*arguments)
    return ()


def _set_high_half(guest: Guest, arguments: Values) -> Values:
    guest.remember(_HIGH_HALF, arguments[0])
    return ()


def _time(guest: Guest, arguments: Values) -> Values:
    seconds = Value(32, clock.milliseconds(guest) // 1000)
    if guest.decide(arguments[0]):
        guest.store(arguments[0], seconds)
    return (seconds,)


def _stack_overflow(guest: Guest, arguments: Values) -> NoReturn:
    raise Failure("stack-exhausted", "the stack that Emscripten set aside (-sSTACK_SIZE) ran out")


_ABORT = aborting("the program called abort")
_LIBRARY: dict[str, Call] = {
    "abort >": _ABORT,
    "_abort_js >": _ABORT,
    "__assert_fail iiii>": _assert_fail,
    "exit i>": EXIT.call,
    "_emscripten_throw_longjmp >": _throw_longjmp,
    "__handle_stack_overflow >": _stack_overflow,
    "__handle_stack_overflow i>": _stack_overflow,
    "segfault >": aborting("SAFE_HEAP caught an access outside the heap"),
    "alignfault >": aborting("SAFE_HEAP caught a misaligned access"),
    "emscripten_notify_memory_growth i>": nothing,
    "emscripten_memcpy_big iii>i": lambda guest, given: (*_copy(guest, given), given[0]),
    "emscripten_memcpy_big iii>": _copy,
    "emscripten_memcpy_js iii>": _copy,
    "_emscripten_memcpy_js iii>": _copy,
    "setTempRet0 i>": _set_high_half,
    "getTempRet0 >i": lambda guest, _: (guest.recall(_HIGH_HALF, Value(32, 0)),),
    "time i>i": _time,
    "emscripten_date_now >d": clock.date,
    "_emscripten_date_now >d": clock.date,
    "emscripten_get_now >d": clock.uptime,
    "_emscripten_get_now_is_monotonic >i": lambda *_: (Value(32, 1),),
}
