"""The allocation functions of C and Rust, on an arena."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from wasmtrail.checks.heap.arena import NULL, Arena
from wasmtrail.guest import Guest, HostFunction, words
from wasmtrail.runtime import Value

_EINVAL, _ENOMEM = Value(32, 28), Value(32, 48)
_PAGE_ALIGNMENT = Value(32, 65536)


def _calloc(arena: Arena, guest: Guest, count: Value, size: Value) -> Value:
    return arena.allocate(guest, _product(guest, count, size))


def _reallocarray(arena: Arena, guest: Guest, pointer: Value, count: Value, size: Value) -> Value:
    return arena.reallocate(guest, pointer, _product(guest, count, size))


def _realloc_or_free(arena: Arena, guest: Guest, pointer: Value, size: Value) -> Value:
    if guest.decide(size):
        return arena.reallocate(guest, pointer, size)
    arena.free(guest, pointer)
    return NULL


def _memalign(arena: Arena, guest: Guest, alignment: Value, size: Value) -> Value:
    return arena.allocate(guest, size, 1 << max(guest.pick(alignment) - 1, 0).bit_length())


def _posix_memalign(
    arena: Arena, guest: Guest, result: Value, alignment: Value, size: Value
) -> Value:
    number = guest.pick(alignment)
    if number < 4 or number.bit_count() != 1:
        return _EINVAL
    pointer = arena.allocate(guest, size, number)
    if not guest.peek(pointer):
        return _ENOMEM
    guest.store(result, pointer)
    return NULL


def _rust_alloc(arena: Arena, guest: Guest, size: Value, alignment: Value) -> Value:
    return _memalign(arena, guest, alignment, size)


def _rust_realloc(
    arena: Arena, guest: Guest, pointer: Value, old_size: Value, alignment: Value, size: Value
) -> Value:
    return arena.reallocate(guest, pointer, size, guest.pick(alignment))


def _product(guest: Guest, count: Value, size: Value) -> Value:
    """The greatest size, which no allocator grants, if it overflows."""
    if guest.bounds(count)[1] * guest.bounds(size)[1] >> 32:
        wide = guest.mul(guest.extend(count, 64), guest.extend(size, 64))
        if guest.decide(guest.above(wide, 0xFFFFFFFF)):
            return guest.const(32, -1)
    return guest.mul(count, size)


# The numbers of parameters and results, and the function.
_FUNCTIONS: dict[str, tuple[int, int, Callable[..., Value | None]]] = {
    "malloc": (1, 1, Arena.allocate),
    "free": (1, 0, Arena.free),
    "calloc": (2, 1, _calloc),
    "realloc": (2, 1, Arena.reallocate),
    "realloc_or_free": (2, 1, _realloc_or_free),
    "reallocarray": (3, 1, _reallocarray),
    "memalign": (2, 1, _memalign),
    "aligned_alloc": (2, 1, _memalign),
    "posix_memalign": (3, 1, _posix_memalign),
    "valloc": (1, 1, lambda arena, guest, size: _memalign(arena, guest, _PAGE_ALIGNMENT, size)),
    "malloc_usable_size": (1, 1, Arena.size_of),
    "rust_alloc": (2, 1, _rust_alloc),
    "rust_alloc_zeroed": (2, 1, _rust_alloc),
    "rust_dealloc": (3, 0, lambda arena, guest, pointer, *layout: arena.free(guest, pointer)),
    "rust_realloc": (4, 1, _rust_realloc),
}


def host_function(arena: Arena, role: str) -> HostFunction:
    parameters, results, function = _FUNCTIONS[role]

    def call(guest: Guest, arguments: Sequence[Value]) -> Sequence[Value]:
        result = function(arena, guest, *arguments)
        return () if result is None else (result,)

    return HostFunction(words(parameters, results), call)
