"""Guesses how a module that has no entry of its own might be called. It is only ever advice."""

from __future__ import annotations

import re
from functools import cache

from wasmtrail.frontend.c_stack import find_c_stack
from wasmtrail.frontend.module import Module, ValueType
from wasmtrail.guest import words
from wasmtrail.linking.calls.allocators import find_allocator

_PLUMBING = re.compile(
    r"_.*|emscripten_.*|stack[A-Z].*|dynCall_.*|asyncify_.*|cabi_.*|setThrew"
    r"|(.*_)?(m|c|re|de)?alloc(ate)?|(.*_)?free"
)
_CONSTRUCTOR = re.compile(r"(.*[^a-z])?(new|create|open|init)([^a-z].*)?|[a-z].*_alloc")
_READER = re.compile(r"parse|decod|decompress|inflate|read|load|execute|feed|valid|lex", re.I)
_BUFFER = ("buffer:16", "length")


def guess_calls(module: Module) -> list[str] | tuple[str, list[str]]:
    """Several calls, or else an entry and its arguments. Empty if there is nothing to call."""
    exported = {
        name: export.position
        for name, export in module.exports.items()
        if export.kind == "function" and export.position in module.code
    }

    @cache
    def survey(index: int) -> tuple[set[int], set[str]]:
        """The functions that a function calls, and the names of its load instructions."""
        body = module.code[index].decode().instructions
        callees = {each.immediates[0] for each in body if each.name in ("call", "return_call")}
        return callees & module.code.keys(), {each.name for each in body if ".load" in each.name}

    def reached(name: str) -> set[int]:
        found, waiting = set(), [exported[name]]
        while waiting:
            if (index := waiting.pop()) not in found:
                found.add(index)
                waiting += survey(index)[0]
        return found

    def promise(name: str) -> tuple[bool, bool, int]:
        size = sum(module.code[each].end - module.code[each].start for each in reached(name))
        return bool(_READER.search(name)), bool(module.functions[exported[name]].params), size

    names = [name for name in exported if not _PLUMBING.fullmatch(name)] or list(exported)
    if not names:
        return []
    name = max(names, key=promise)
    type = module.functions[exported[name]]
    loads = {load for each in reached(name) for load in survey(each)[1]}
    # Compiled code loads words from its own stack, whatever its parameters are.
    reads_data = any("load8" in load for load in loads) or (loads and not find_c_stack(module))
    count, arguments = len(type.params), ["sym"] * len(type.params)
    if not (reads_data and count and set(type.params[:3]) == {ValueType.I32}):
        return name, arguments
    allocator = find_allocator(module)
    if allocator and allocator.pin:  # AssemblyScript's buffers carry their length.
        return name, [_BUFFER[0], *arguments[1:]]
    if count == 1:
        # A module with an `allocate_...` export sets the buffer aside, and remembers its size.
        for other, index in exported.items():
            if other.startswith("allocate_") and module.functions[index] == words(1, 1):
                return [f"{other}(16)", "$0=buffer:16", f"{name}($0)"]
        return name, ["string:16"]
    if count > 2 and allocator and "wbindgen" in allocator.export and not type.results:
        return name, ["out:16", *_BUFFER, *arguments[3:]]
    for other, index in exported.items():
        made = module.functions[index]
        if count > 2 and _CONSTRUCTOR.fullmatch(other) and made.results == (ValueType.I32,):
            first, second = ["0"] * len(made.params), ["$0", *_BUFFER, *arguments[3:]]
            return [f"{other}({', '.join(first)})", f"{name}({', '.join(second)})"]
    return name, [*_BUFFER, *arguments[2:]]
