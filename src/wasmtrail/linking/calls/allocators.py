"""How each kind of module hands out memory to whoever calls it."""

from __future__ import annotations

from typing import NamedTuple

from wasmtrail.frontend.module import Module, ValueType

SIZE, KIND = -1, -2
"""Among an allocator's arguments: the number of bytes, and AssemblyScript's class."""


class Allocator(NamedTuple):
    export: str
    arguments: tuple[int, ...]
    releases: tuple[str, ...] = ()
    """The exports through which a block goes back. If there are none, the callee may free a block
    in a way that cannot be seen, so no room past its end can be guarded."""
    pin: str | None = None
    """The export that keeps a block from being collected. Its strings are in UTF-16."""


_FREE = ("free", "realloc")
_DEALLOC = ("dealloc", "deallocate", "free")
_ALLOCATORS = (
    # wasm-bindgen's newer versions take an alignment, and may number their exports.
    *(
        Allocator(name, arguments)
        for name in ("__wbindgen_malloc", "__wbindgen_export_0", "__wbindgen_export")
        for arguments in ((SIZE, 1), (SIZE,))
    ),
    Allocator("__new", (SIZE, KIND), pin="__pin"),
    Allocator("malloc", (SIZE,), _FREE),
    Allocator("_malloc", (SIZE,), ("_free", "_realloc")),
    Allocator("cabi_realloc", (0, 0, 1, SIZE)),
    Allocator("alloc", (SIZE,), _DEALLOC),
    Allocator("allocate", (SIZE,), _DEALLOC),
)
_ADDRESSES = {ValueType.I32, ValueType.I64}
# From the places of panics, which even a stripped module has.
_RUST_MARKS = (b"rustc", b"library/alloc/", b"src/lib.rs")


def find_allocator(module: Module) -> Allocator | None:
    for allocator in _ALLOCATORS:
        export = module.exports.get(allocator.export)
        if export is None or export.kind != "function":
            continue
        params, results = module.functions[export.position][:2]
        fits = (len(params), len(results)) == (len(allocator.arguments), 1)
        if fits and _ADDRESSES.issuperset(params + results):
            # Rust code takes a block over by making a Vec of it, and frees that inline.
            is_rust = any(mark in module.binary for mark in _RUST_MARKS)
            return allocator._replace(releases=()) if is_rust else allocator
    return None
