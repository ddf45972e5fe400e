"""A libFuzzer target. Its buffer is a prefix of standard input, and it must not exit."""

from __future__ import annotations

import struct
from collections.abc import Sequence
from functools import partial

from wasmtrail.frontend.module import PAGE_SIZE, FunctionType, Import, Module, ValueType
from wasmtrail.guest import (
    Exit,
    Failure,
    GiveUp,
    Guest,
    HostFunction,
    Proceed,
    StandardInput,
    words,
)
from wasmtrail.harnesses.dialect import Dialect
from wasmtrail.runtime import Value

DEFAULT_LENGTH = 4096
"""The longest input, unless the user or a seed says otherwise. It is libFuzzer's default too."""

_HAS_BUFFER, _RUNS_MAIN = "fuzzer.has_buffer", "fuzzer.runs_main"
_EXITS = ("wasi_snapshot_preview1.proc_exit", "wasi_unstable.proc_exit", "env.exit")


def has_imports(module: Module) -> bool:
    """Those through which a target that wasmtrail built gets its buffer."""
    return any(map(_is_ours, module.imports))


def asks_for_buffer(module: Module) -> bool:
    """A module that was written by hand may import the functions, and never call them."""
    if not has_imports(module) or "_start" in module.exports or module.elements:
        return has_imports(module)
    imported = (item for item in module.imports if isinstance(item.type, FunctionType))
    ours = [(index,) for index, item in enumerate(imported) if _is_ours(item)]
    bodies = (code.decode().instructions for code in module.code.values())
    return any("call" in each.name and each.immediates in ours for body in bodies for each in body)


def _is_ours(item: Import) -> bool:
    return item.module == "wasmtrail" and "fuzz_" in item.name


class FuzzTarget(Dialect):
    """In a program that has a main function too, an input chooses which of the two a path runs."""

    def __init__(self, source: StandardInput, module: Module) -> None:
        super().__init__(
            {
                "wasmtrail.fuzz_length": HostFunction(words(0, 1), partial(choose_length, source)),
                "wasmtrail.fuzz_data": HostFunction(words(2), partial(fill_buffer, source)),
                "wasmtrail.fuzz_runs_main": HostFunction(words(0, 1), _runs_main),
                **dict.fromkeys(_EXITS, HostFunction(words(1), _exit)),
            }
        )
        self._has_main = any(item[:2] == ("wasmtrail", "fuzz_runs_main") for item in module.imports)
        self._length = length = source.symbolic_length
        if length is not None:
            unit = "byte" if length == 1 else "bytes"
            self.assumptions = (f"the fuzz target gets at most {length:,} {unit} (--sym-stdin)",)

    def begin(self, guest: Guest) -> None:
        if self._has_main and self._length is None:  # A single run is one of the program.
            guest.remember(_RUNS_MAIN, Value(32, 1))
        elif self._has_main:
            guest.remember(_RUNS_MAIN, *guest.new_input("run main", ValueType.I32))


def _runs_main(guest: Guest, arguments: Sequence[Value]) -> Sequence[Value]:
    return (Value(32, guest.decide(guest.recall(_RUNS_MAIN, Value(32, 0)))),)


def _exit(guest: Guest, arguments: Sequence[Value]) -> Sequence[Value]:
    if _runs_main(guest, ())[0].bits:
        raise Exit(arguments[0])
    raise Failure("unexpected-exit", "the fuzz target called exit, and did not return")


def choose_length(
    source: StandardInput, guest: Guest, arguments: Sequence[Value]
) -> Sequence[Value]:
    if source.symbolic_length is None:
        return (guest.const(32, len(source.stdin(guest))),)
    return (guest.new_length("stdin_length", source.stdin(guest)),)


def fill_buffer(source: StandardInput, guest: Guest, arguments: Sequence[Value]) -> Sequence[Value]:
    guest.write_prefix(arguments[0], source.stdin(guest), arguments[1])
    return ()


def enter_initializer(guest: Guest, arguments: Sequence[Value]) -> Proceed:
    """Gives an exported `LLVMFuzzerInitialize` its `&argc` and `&argv`, in a new page."""
    if guest.decide(arguments[0]):  # The program's own call.
        return Proceed(arguments)
    at = guest.memory_size()
    if not guest.grow_memory(1):
        raise GiveUp("harness", "the memory cannot grow to hold the fuzzer's arguments")
    argc, argv, argv_0 = 1, at + 8, at + 16
    guest.write(at, struct.pack("<4I", argc, argv, argv_0, 0) + b"fuzzer\0")
    return Proceed((guest.const(32, at), guest.const(32, at + 4)))


def enter_target(source: StandardInput, guest: Guest, arguments: Sequence[Value]) -> Proceed:
    """For a module that exports the target itself, with no main function to allocate the buffer.

    The buffer ends where the memory does, so reading past it traps in any engine.
    """
    if guest.recall(_HAS_BUFFER):
        return Proceed(arguments)
    length = guest.const(32, guest.pick(*choose_length(source, guest, ())))
    if not guest.grow_memory(-(-length.bits // PAGE_SIZE)):
        raise GiveUp("harness", "the memory cannot grow to hold the fuzzer's buffer")
    buffer = guest.const(32, guest.memory_size() - length.bits), length
    fill_buffer(source, guest, buffer)
    guest.remember(_HAS_BUFFER, True)
    return Proceed(buffer)
