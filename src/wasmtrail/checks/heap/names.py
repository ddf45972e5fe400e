"""What the names of a module's functions say about its allocator."""

from __future__ import annotations

import re
from typing import NamedTuple

from wasmtrail.frontend.module import Module

_C_ROLES = (
    "malloc|free|calloc|realloc|reallocarray|memalign|aligned_alloc|posix_memalign|valloc"
    "|malloc_usable_size"
)
_OWN = re.compile(rf"wasmtrail_({_C_ROLES}|zeroed|buffer|new|delete|sized_delete)")
_ZIG = "c.malloc."
_C = re.compile(rf"(?:dl|__libc_|emscripten_builtin_|emmalloc_|(?:\.L)?c\.malloc\.)?({_C_ROLES})")
# Newer compilers put these in a crate of their own, and mangle them.
_RUST = re.compile(r"(?:_R\w*\d_|__rustc\S*::)?__(?:rust|rdl)_(alloc|alloc_zeroed|dealloc|realloc)")

_LONGEST_WRAPPER = 40


class Allocator(NamedTuple):
    roles: dict[int, str]
    """By function index, the standard function that each entry point is."""
    is_ours: bool
    is_a_library: bool
    """Whether its names alone show that the user did not write it."""


def find_allocator(module: Module) -> Allocator | None:
    def is_likely(name: str) -> bool:
        return "al" in name or "free" in name or name.startswith("wasmtrail_")

    exported = [
        (index, name)
        for name, export in module.exports.items()
        if export.kind == "function" and is_likely(name)
        for index in (export.position, _wrapped(module, export.position))
    ]
    names = [
        (index, name)
        for index, name in (*exported, *module.function_names.items())
        if index in module.code and is_likely(name)
    ]

    def matching(pattern: re.Pattern[str], prefix: str = "") -> dict[int, str]:
        return {
            index: prefix + found[1] for index, name in names if (found := pattern.fullmatch(name))
        }

    if roles := matching(_OWN):
        return Allocator(roles, True, True)
    roles = matching(_C)
    prefixed = [name for index, name in names if index in roles and name != roles[index]]
    # The linker leaves only `free` of a program that never allocates.
    frees_only = set(roles.values()) == {"free"} and any(map(_C.fullmatch, prefixed))
    if frees_only or {"malloc", "calloc", "realloc"}.intersection(roles.values()):
        if any(_ZIG in name for name in prefixed):
            roles |= {index: "realloc_or_free" for index in roles if roles[index] == "realloc"}
        return Allocator(roles, False, bool(prefixed))
    roles = matching(_RUST, "rust_")
    is_default = any("__rdl_alloc" in name for index, name in names if index in roles)
    return Allocator(roles, False, is_default) if roles else None


def _wrapped(module: Module, index: int) -> int:
    """The linker may export a wrapper, which runs constructors around the function itself."""
    code = module.code.get(index)
    if code is None or index in module.function_names or code.end - code.start > _LONGEST_WRAPPER:
        return index
    body = code.decode().instructions
    if any(each.name not in ("local.get", "call", "end") for each in body):
        return index
    type = module.functions[index]
    passed = [each.immediates[0] for each in body if each.name == "local.get"]
    calls = [each.immediates[0] for each in body if each.name == "call"]
    takers = [callee for callee in calls if module.functions[callee] == type]
    return takers[0] if takers and passed == [*range(len(type.params))] else index
