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
from wasmtrail.frontend.binary.validate import switches
from wasmtrail.frontend.module import Export, Feature, FunctionType, Import, Module
from wasmtrail.guest import HostFunction
from wasmtrail.linking.host import Host
from wasmtrail.replay.c_api import Vector, call, configure, take_error
from wasmtrail.replay.rewrite import rewrite
from wasmtrail.replay.supplied import supplier

_SETTINGS = {
    "cranelift_nan_canonicalization": True,
    "cranelift_opt_level": 0,
    "epoch_interruption": True,
    "shared_memory": True,
    "wasm_relaxed_simd_deterministic": True,
    # A thread pool would not survive a fork.
    "parallel_compilation": False,
}
_MANY_SEGMENTS = 200
_WINCH = {"strategy": 2, "wasm_tail_call": False, "gc_support": False}
_WINCH_MACHINES = ("x86_64", "AMD64")


def compile_program(host: Host, stack_size: int) -> Compiled:
    """Winch is several times quicker than Cranelift, but knows little beyond WebAssembly 2.0."""
    if platform.machine() in _WINCH_MACHINES and _features(host) <= {Feature.MEMORY64}:
        with suppress(UnsupportedError):
            return Compiled(host, stack_size, _WINCH)
    return Compiled(host, stack_size, {})


def _features(host: Host) -> set[Feature]:
    features = {feature for module in host.modules for feature in module.features}
    if Feature.FUNCTION_REFERENCES in features:  # What is supplied for a reference may be an i31.
        features.add(Feature.GC)
    return features | {Feature.FUNCTION_REFERENCES} if Feature.GC in features else features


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


class CompiledModule(NamedTuple):
    module: Module
    code: int
    """A `wasmtime_module_t`."""
    original_offset: Callable[[int], int | None]
    imports: list[FromHost | FromLibrary | Supplied]


class Compiled:
    def __init__(self, host: Host, stack_size: int, strategy: Mapping[str, int]) -> None:
        self._host = host
        self._deletions: list[Callable[[], None]] = []
        # At exit, a run that was left behind may still be using all this.
        weakref.finalize(self, _delete, self._deletions).atexit = False
        # Without an image of the memory, Wasmtime compiles code for each segment. Go has 20,000.
        image = {"memory_init_cow": any(len(each.data) > _MANY_SEGMENTS for each in host.modules)}
        self.engine = _new_engine(stack_size, {**switches(_features(host)), **image, **strategy})
        self._deletions.append(partial(call, "wasm_engine_delete", self.engine))
        self.units = [self._unit(number, module) for number, module in enumerate(host.modules)]

    def _unit(self, number: int, module: Module) -> CompiledModule:
        binary, original_offset = rewrite(module, number, self._host.c_stacks[number])
        code = self._compile(binary, module.name)
        declared = Vector()
        call("wasmtime_module_imports", code, byref(declared))
        self._deletions.append(partial(call, "wasm_importtype_vec_delete", byref(declared)))
        imports = list(map(partial(self._resolve, number), module.imports, declared.pointers()))
        return CompiledModule(module, code, original_offset, imports)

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
        binary, export = supplier(host.modules[number], item, host.supplied(number, item))
        return Supplied(self._compile(binary, file), export)

    def _compile(self, binary: bytes, file: str) -> int:
        code = c_void_p()
        if error := call("wasmtime_module_new", self.engine, binary, len(binary), byref(code)):
            cause = " ".join(take_error(error).split())
            raise UnsupportedError(file, printable(f"Wasmtime cannot compile the module: {cause}"))
        assert code.value
        self._deletions.append(partial(call, "wasmtime_module_delete", code))
        return code.value


def _new_engine(stack_size: int, settings: Mapping[str, int]) -> int:
    config = call("wasm_config_new")
    # Wasmtime checks the one size against the other, though nothing here is asynchronous.
    stacks = {"max_wasm_stack": stack_size, "async_stack_size": 2 * stack_size}
    for setting, value in {**_SETTINGS, **stacks, **settings}.items():
        configure(config, setting, value)
    return int(call("wasm_engine_new_with_config", config))


def _delete(deletions: list[Callable[[], None]]) -> None:
    while deletions:
        deletions.pop()()
