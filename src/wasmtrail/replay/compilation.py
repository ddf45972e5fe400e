"""A program compiled by Wasmtime, with the source of each of its imports."""

from __future__ import annotations

import platform
import weakref
from collections.abc import Callable, Mapping
from contextlib import suppress
from ctypes import byref, c_void_p
from functools import partial
from typing import NamedTuple

from wasmtrail.errors import InputError, UnsupportedError, printable
from wasmtrail.frontend.binary.validate import features
from wasmtrail.frontend.binary.wasmtime_library import text_to_binary
from wasmtrail.frontend.module import (
    Export,
    ExternalKind,
    FunctionType,
    GlobalType,
    Import,
    MemoryType,
    Module,
    TableType,
    ValueType,
)
from wasmtrail.guest import HostFunction
from wasmtrail.linking.host import Host
from wasmtrail.replay.c_api import Vector, call, configure, take_error
from wasmtrail.replay.rewrite import export_name, rewrite
from wasmtrail.results import Value

_SETTINGS = {
    "cranelift_nan_canonicalization": True,
    "cranelift_opt_level": 0,
    "epoch_interruption": True,
    "memory_init_cow": False,
    # A thread pool would not survive a fork.
    "parallel_compilation": False,
}
_WINCH = {"strategy": 2, "wasm_tail_call": False, "gc_support": False}
_WINCH_MACHINES = ("x86_64", "AMD64")


def compile_program(host: Host, stack_size: int) -> Compiled:
    """Winch is several times quicker than Cranelift, but refuses tail calls and `externref`."""
    if platform.machine() in _WINCH_MACHINES:
        with suppress(UnsupportedError):
            return Compiled(host, stack_size, _WINCH)
    return Compiled(host, stack_size, {})


class FromHost(NamedTuple):
    module: int
    item: Import
    function: HostFunction
    type: int
    """A `wasm_functype_t`."""


class FromLibrary(NamedTuple):
    module: int
    export: Export


class Supplied(NamedTuple):
    """The only export of a module made for the purpose."""

    code: int
    export: Export


class Unit(NamedTuple):
    module: Module
    code: int
    """A `wasmtime_module_t`."""
    shift: int
    imports: list[FromHost | FromLibrary | Supplied]


class Compiled:
    def __init__(self, host: Host, stack_size: int, strategy: Mapping[str, int]) -> None:
        self._host = host
        self._deletions: list[Callable[[], None]] = []
        # At exit, a run that was left behind may still be using all this.
        weakref.finalize(self, _delete, self._deletions).atexit = False
        self.engine = _new_engine(stack_size, strategy)
        self._deletions.append(partial(call, "wasm_engine_delete", self.engine))
        self.units = [self._unit(number, module) for number, module in enumerate(host.modules)]

    def _unit(self, number: int, module: Module) -> Unit:
        binary, shift = rewrite(module, number, self._host.c_stacks[number])
        code = self._compile(binary, module.name)
        declared = Vector()
        call("wasmtime_module_imports", code, byref(declared))
        self._deletions.append(partial(call, "wasm_importtype_vec_delete", byref(declared)))
        imports = list(map(partial(self._resolve, number), module.imports, declared.pointers()))
        return Unit(module, code, shift, imports)

    def _resolve(
        self, number: int, item: Import, declared: int
    ) -> FromHost | FromLibrary | Supplied:
        host, file = self._host, self._host.modules[number].name
        if (library := host.library_of(number, item)) is not None:
            export = host.modules[library].exports.get(item.name)
            if export is None:
                cause = f"unknown import: the module {item.module!r} does not export {item.name!r}"
                raise InputError(file, cause)
            return FromLibrary(library, export)
        if isinstance(item.type, FunctionType):
            type = call("wasm_externtype_as_functype_const", call("wasm_importtype_type", declared))
            return FromHost(number, item, host.function(number, item), type)
        kind, definition = _definition(item, host.supplied(number, item))
        export = Export(kind, 0)
        text = f'(module ({kind} (export "{export_name(export).decode()}") {definition}))'
        return Supplied(self._compile(text_to_binary(text), file), export)

    def _compile(self, binary: bytes, file: str) -> int:
        code = c_void_p()
        if error := call("wasmtime_module_new", self.engine, binary, len(binary), byref(code)):
            cause = " ".join(take_error(error).split())
            raise UnsupportedError(file, printable(f"Wasmtime cannot compile the module: {cause}"))
        assert code.value
        self._deletions.append(partial(call, "wasmtime_module_delete", code))
        return code.value


def _new_engine(stack_size: int, strategy: Mapping[str, int]) -> int:
    config = call("wasm_config_new")
    # Wasmtime checks the one size against the other, though nothing here is asynchronous.
    stacks = {"max_wasm_stack": stack_size, "async_stack_size": 2 * stack_size}
    for setting, value in {**features(), **_SETTINGS, **stacks, **strategy}.items():
        configure(config, setting, value)
    return int(call("wasm_engine_new_with_config", config))


def _delete(deletions: list[Callable[[], None]]) -> None:
    while deletions:
        deletions.pop()()


def _definition(
    item: Import, supply: MemoryType | TableType | tuple[int, ...]
) -> tuple[ExternalKind, str]:
    """Its kind, and the rest of its field in the text format."""
    if isinstance(supply, MemoryType | TableType):
        limits = f"{supply.minimum} {'' if supply.maximum is None else supply.maximum}"
        if isinstance(supply, TableType):
            return "table", f"{limits} {supply.element}"
        return "memory", limits
    assert isinstance(item.type, GlobalType)
    content, mutable = item.type
    return "global", f"{f'(mut {content})' if mutable else content} ({_constant(content, supply)})"


def _constant(type: ValueType, bits: tuple[int, ...]) -> str:
    if type in (ValueType.FUNCREF, ValueType.EXTERNREF):
        return f"ref.null {type.removesuffix('ref')}"
    if type == ValueType.V128:
        return f"v128.const i64x2 {bits[0]} {bits[1]}"
    if type in (ValueType.F32, ValueType.F64):
        number = Value(type, bits[0].to_bytes(4 if type == ValueType.F32 else 8, "little")).value
        return f"{type}.const {number!r}"
    return f"{type}.const {bits[0]}"
