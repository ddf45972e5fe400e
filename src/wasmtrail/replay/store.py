"""A Wasmtime store, in the host's terms: values are bit vectors, and traps are exceptions."""

from __future__ import annotations

import ctypes
from collections.abc import Sequence
from ctypes import byref, c_uint8, c_uint64, c_void_p

from wasmtrail.frontend.limits import MAX_MEMORY64_PAGES, MAX_TABLE_ELEMENTS
from wasmtrail.frontend.module import PAGE_SIZE, REFERENCE_TYPES, Export, FunctionType, ValueType
from wasmtrail.replay.c_api import RAW_SIZE, SHARED_MEMORY, Extern, Handle, Vector, call, message_of
from wasmtrail.replay.rewrite import export_name
from wasmtrail.runtime import Value
from wasmtrail.semantics.heap.layout import FIRST_I31, FIRST_OBJECT
from wasmtrail.semantics.store import widths_of

_UNLIMITED = -1
_MOST_OBJECTS = 1 << 30
_WORDS_PER_RAW = RAW_SIZE // 8

Instance = ctypes.Array[c_uint64]


class Stopped(Exception):
    """Wasmtime trapped or failed, or a host function told it to stop."""

    def __init__(self, code: int | None, message: str, frames: list[tuple[int, int, int]]) -> None:
        self.code = code
        """A `wasmtime_trap_code_t`."""
        self.message = message
        self.frames = frames
        """The module's name, the function and the offset of each, innermost first."""


class Store:
    def __init__(self, engine: int, *, has_memory64: bool = False, has_heap: bool = False) -> None:
        self._store = call("wasmtime_store_new", engine, None, None)
        self.context = call("wasmtime_store_context", self._store)
        self._references: dict[int, ctypes.Array[c_uint64]] = {}
        counts = [_MOST_OBJECTS] * 3
        self._functions, self._has_heap = [0], has_heap
        self._shared_memories: list[int] = []
        most_bytes = MAX_MEMORY64_PAGES * PAGE_SIZE if has_memory64 else _UNLIMITED
        call("wasmtime_store_limiter", self._store, most_bytes, MAX_TABLE_ELEMENTS, *counts)

    def close(self) -> None:
        for rooted in self._references.values():
            call("wasmtime_externref_unroot", rooted)
        for memory in self._shared_memories:
            call("wasmtime_sharedmemory_delete", memory)
        call("wasmtime_store_delete", self._store)

    def has_exception(self) -> bool:
        return bool(call("wasmtime_context_has_exception", self.context))

    def drop_exception(self) -> None:
        """The store roots it until it is closed."""
        call("wasmtime_context_take_exception", self.context, Handle())

    def on_next_epoch(self, callback: object) -> None:
        call("wasmtime_store_epoch_deadline_callback", self._store, callback, None, None)
        call("wasmtime_context_set_epoch_deadline", self.context, 1)

    def new_function(self, type: int, callback: object, number: int) -> Extern:
        extern = Extern()
        call("wasmtime_func_new_unchecked", self.context, type, callback, number, None, extern.of)
        return extern

    def instantiate(self, code: int, imports: Sequence[Extern]) -> Instance:
        instance, externs = Handle(), (Extern * len(imports))(*imports)
        self._attempt("wasmtime_instance_new", code, externs, len(imports), instance)
        return instance

    def export(self, instance: Instance, export: Export) -> Extern:
        name, extern = export_name(export), Extern()
        found = call(
            "wasmtime_instance_export_get", self.context, instance, name, len(name), byref(extern)
        )
        assert found
        if extern.kind == SHARED_MEMORY:
            self._shared_memories.append(extern.of[0])
        return extern

    def call(self, function: Extern, type: FunctionType, arguments: Sequence[Value]) -> list[Value]:
        count = max(len(type.params), len(type.results))
        # Wasmtime wants these aligned as 128-bit numbers are.
        buffer = ctypes.create_string_buffer(RAW_SIZE * (count + 1))
        slots = ctypes.addressof(buffer) + RAW_SIZE - 1 & -RAW_SIZE
        self.write_values(slots, type.params, arguments)
        self._attempt("wasmtime_func_call_unchecked", function.of, slots, count)
        return self.read_values(slots, type.results)

    def read_i32(self, variable: Extern) -> int:
        """Of a global, signed."""
        kind_and_value = (c_uint64 * 4)()
        call("wasmtime_global_get", self.context, variable.of, kind_and_value)
        return ctypes.c_int32(kind_and_value[1]).value

    def write_i32(self, variable: Extern, number: int) -> None:
        """To a mutable global."""
        kind_and_value = (c_uint64 * 4)(0, number & 0xFFFFFFFF)
        error = call("wasmtime_global_set", self.context, variable.of, kind_and_value)
        assert not error

    def read_values(self, slots: int, types: Sequence[ValueType]) -> list[Value]:
        """A function or an object gets a number, under which it can be passed back."""
        values = []
        for type, words in zip(types, _slots(slots, len(types)), strict=True):
            if type == ValueType.FUNCREF:
                if words[0] not in self._functions:
                    self._functions.append(words[0])
                values.append(Value(32, self._functions.index(words[0])))
            elif type in REFERENCE_TYPES:
                values.append(Value(32, self._number_of(words[0] & 0xFFFFFFFF, type)))
            else:
                widths = enumerate(widths_of([type]))
                values += [Value(width, words[half] % (1 << width)) for half, width in widths]
        return values

    def write_values(self, slots: int, types: Sequence[ValueType], values: Sequence[Value]) -> None:
        bits = (value.bits for value in values)
        for type, words in zip(types, _slots(slots, len(types)), strict=True):
            low = next(bits)
            if type == ValueType.FUNCREF:
                low = self._functions[low] if low < len(self._functions) else 0
            elif type in REFERENCE_TYPES:
                low = self._reference_to(low)
            words[:] = [low, next(bits) if type == ValueType.V128 else 0]

    def _reference_to(self, number: int) -> int:
        if not number:
            return 0
        if self._has_heap and number >= FIRST_I31:
            return (number - FIRST_I31) << 1 | 1
        if number not in self._references:
            rooted = Handle()
            if not call("wasmtime_externref_new", self.context, number, None, rooted):
                raise MemoryError
            self._references[number] = rooted
        return int(call("wasmtime_externref_to_raw", self.context, self._references[number]))

    def _number_of(self, reference: int, type: ValueType) -> int:
        if not reference:
            return 0
        if reference & 1:
            return FIRST_I31 | reference >> 1
        rooted = Handle()
        call("wasmtime_externref_from_raw", self.context, reference, rooted)
        is_exception = type is ValueType.EXNREF
        if hosts := not is_exception and call("wasmtime_externref_data", self.context, rooted):
            call("wasmtime_externref_unroot", rooted)
            return int(hosts)
        number = FIRST_OBJECT + len(self._references)
        self._references[number] = rooted
        return number

    def _attempt(self, name: str, *arguments: object) -> None:
        trap = c_void_p()
        if error := call(name, self.context, *arguments, byref(trap)):
            message = message_of("wasmtime_error_message", error)
            frames = _frames("wasmtime_error_wasm_trace", error)
            call("wasmtime_error_delete", error)
            raise Stopped(None, message, frames)
        if trap.value:
            code = c_uint8()
            has_code = call("wasmtime_trap_code", trap, byref(code))
            message = message_of("wasm_trap_message", trap.value)
            frames = _frames("wasm_trap_trace", trap.value)
            call("wasm_trap_delete", trap)
            raise Stopped(code.value if has_code else None, message, frames)


class Memory:
    def __init__(self, store: Store, extern: Extern) -> None:
        is_shared = extern.kind == SHARED_MEMORY
        self._prefix = "wasmtime_sharedmemory" if is_shared else "wasmtime_memory"
        self._handles = (extern.of[0],) if is_shared else (store.context, extern.of)
        self._view = memoryview(bytearray())

    def view(self) -> memoryview:
        size = call(f"{self._prefix}_data_size", *self._handles)
        # A memory moves only when it grows.
        if size != len(self._view):
            address = call(f"{self._prefix}_data", *self._handles)
            self._view = memoryview((c_uint8 * size).from_address(address)).cast("B")
        return self._view

    def grow(self, pages: int) -> bool:
        if error := call(f"{self._prefix}_grow", *self._handles, pages, byref(c_uint64())):
            call("wasmtime_error_delete", error)
        return not error


def _slots(address: int, count: int) -> list[ctypes.Array[c_uint64]]:
    return [(c_uint64 * _WORDS_PER_RAW).from_address(address + RAW_SIZE * n) for n in range(count)]


def _frames(getter: str, owner: int) -> list[tuple[int, int, int]]:
    trace = Vector()
    call(getter, owner, byref(trace))
    frames = [
        (
            int(Vector.from_address(call("wasmtime_frame_module_name", frame)).content()),
            call("wasm_frame_func_index", frame),
            call("wasm_frame_module_offset", frame),
        )
        for frame in trace.pointers()
    ]
    call("wasm_frame_vec_delete", byref(trace))
    return frames
