"""Finds the exported allocator through which a caller gets memory for a buffer."""

from __future__ import annotations

from typing import NamedTuple

from wasmtrail.frontend.module import Module, ValueType

SIZE, KIND = -1, -2
"""Placeholders in `Allocator.arguments` for the number of bytes and AssemblyScript's class id."""


class Allocator(NamedTuple):
    export: str
    arguments: tuple[int, ...]
    releases: tuple[str, ...] = ()
    """The exports that free a block. If there are none, the callee may free a block in a way that
    cannot be seen, so the block can have no red zone."""
    pin: str | None = None
    """The export that keeps a block alive. Only AssemblyScript has one; its strings are UTF-16."""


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
# Parts of the file names in Rust's panic messages, which even a stripped module has.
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
