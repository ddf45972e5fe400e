"""The producers that wasmtrail knows, and how each is told from what a module holds."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from importlib import import_module
from typing import NamedTuple

from wasmtrail.frontend.module import Import, Module
from wasmtrail.guest import HostFunction, Model, words

_EMSCRIPTEN_IMPORT = re.compile(r"_*emscripten_\w+|invoke_[vijfd]+|__assert_fail|_abort_js")
_EMSCRIPTEN_EXPORTS = ("stackAlloc", "_emscripten_stack_alloc", "emscripten_stack_init")
_ASSEMBLYSCRIPT_LIBRARY = "~lib/".encode("utf-16-le")


class Producer(NamedTuple):
    name: str
    made: Callable[[Module], bool]
    conventions: str | None = None
    """The file of this package whose `Conventions` is its model. WASI is enough for the others."""


def has_minified_imports(module: Module) -> bool:
    return bool(module.imports) and all(
        item.module == "a" and len(item.name) <= 3 for item in module.imports
    )


def _by_emscripten(module: Module) -> bool:
    return (
        any(i.module == "env" and _EMSCRIPTEN_IMPORT.fullmatch(i.name) for i in module.imports)
        or any(name in module.exports for name in _EMSCRIPTEN_EXPORTS)
        or (has_minified_imports(module) and bool(module.memories))
    )


def _by_wasm_bindgen(module: Module) -> bool:
    names = (*(item.name for item in module.imports), *module.exports)
    return any(name.startswith(("__wbindgen_", "__wbg_")) for name in names)


def _by_assemblyscript(module: Module) -> bool:
    return (
        ("env", "abort", words(4)) in module.imports
        or "__rtti_base" in module.exports
        or _ASSEMBLYSCRIPT_LIBRARY in module.binary
    )


def _by_zig(module: Module) -> bool:
    return any(name.startswith(("start.", "debug.")) for name in module.function_names.values())


def _by_rustc(module: Module) -> bool:
    return b"rustc" in module.custom_sections.get("producers", b"") or b"/rustc/" in module.binary


PRODUCERS = (
    Producer("Go", lambda module: "go:buildid" in module.custom_sections, "go"),
    Producer("wasm-bindgen", _by_wasm_bindgen, "wasm_bindgen"),
    Producer("Emscripten", _by_emscripten, "emscripten"),
    Producer("AssemblyScript", _by_assemblyscript, "assemblyscript"),
    Producer("rustc", _by_rustc),
    Producer("Zig", _by_zig),
)
"""A module is of the first that fits."""


def producer_of(module: Module) -> Producer | None:
    return next((each for each in PRODUCERS if each.made(module)), None)


class Producers(Model):
    """The conventions of each of a program's modules."""

    def __init__(
        self, modules: Sequence[Module], wasi: Callable[[], Model], *, silent: bool
    ) -> None:
        """`silent` says that nobody reads the program's output."""
        self._models: dict[int, Model] = {}
        for module in modules:
            if (producer := producer_of(module)) and producer.conventions:
                source = import_module(f"wasmtrail.producers.{producer.conventions}")
                self._models[id(module)] = source.Conventions(module, wasi, silent)
        self.assumptions = [line for each in self._models.values() for line in each.assumptions]

    def function(self, module: Module, item: Import) -> HostFunction | None:
        model = self._models.get(id(module))
        return model.function(module, item) if model else None

    def overrides(self, module: Module) -> Mapping[int, HostFunction]:
        model = self._models.get(id(module))
        return model.overrides(module) if model else {}
