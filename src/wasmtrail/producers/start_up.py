"""The exports that Emscripten's JavaScript calls before the constructors."""

from __future__ import annotations

from collections.abc import Sequence

from wasmtrail.frontend.c_stack import CStack
from wasmtrail.frontend.module import FunctionType, Module
from wasmtrail.guest import Guest, HostFunction
from wasmtrail.runtime import Value
from wasmtrail.semantics.store import widths_of

_BASE = "emscripten.stack_base"


def start_up_steps(module: Module, stack: CStack | None) -> list[int | HostFunction]:
    """Each takes the results of the one before it. A number is a function of the module."""
    exported = {name: e.position for name, e in module.exports.items() if e.kind == "function"}
    # The name section still has the names of exports that were minified.
    named = {module.function_names.get(index, ""): index for index in exported.values()} | exported

    def find(name: str, params: int = 0, results: int = 0) -> list[int]:
        type = module.functions[named[name]] if name in named else None
        fits = type and (len(type.params), len(type.results)) == (params, results)
        return [named[name]] if fits else []

    initialise = find("emscripten_stack_init")
    getters = [i for end in ("base", "end") for i in find(f"emscripten_stack_get_{end}", results=1)]
    steps: list[int | HostFunction] = [*initialise]
    for setter in find("__set_stack_limits", params=2):
        limits = module.functions[setter].params
        gotten = tuple(module.functions[index].results[0] for index in getters)
        if initialise and gotten == limits:
            steps += getters[0], HostFunction(FunctionType(limits[:1], ()), _keep_base)
            steps += getters[1], HostFunction(FunctionType(limits[1:], limits), _give_limits)
        else:
            steps.append(_fixed_limits(FunctionType((), limits), stack))
        steps.append(setter)
    return [*steps, *find("__wasm_apply_data_relocs")]


def _keep_base(guest: Guest, base: Sequence[Value]) -> Sequence[Value]:
    guest.remember(_BASE, base[0])
    return ()


def _give_limits(guest: Guest, end: Sequence[Value]) -> Sequence[Value]:
    return guest.recall(_BASE), end[0]


def _fixed_limits(type: FunctionType, stack: CStack | None) -> HostFunction:
    """Early versions have them in the JavaScript alone. Only the lower one can be overrun."""

    def call(guest: Guest, arguments: Sequence[Value]) -> Sequence[Value]:
        high, low = widths_of(type.results)[:2]
        return guest.const(high, -1), guest.const(low, stack.low if stack else 0)

    return HostFunction(type, call)
