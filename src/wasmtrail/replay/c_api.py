"""The part of Wasmtime's C API that a replay needs. Pointers are plain integers."""

from __future__ import annotations

import ctypes
from collections.abc import Callable
from ctypes import CFUNCTYPE, c_bool, c_int64, c_size_t, c_uint8, c_uint32, c_uint64, c_void_p
from functools import cache
from typing import Any

from wasmtrail.frontend.binary.wasmtime_library import library

# The result, then the parameters.
_LETTERS: dict[str, Any] = {"v": None, "p": c_void_p, "z": c_size_t, "b": c_bool}
_LETTERS |= {"c": c_uint8, "u": c_uint32, "q": c_uint64, "l": c_int64}
_PROTOTYPES = {
    "wasm_byte_vec_delete": "v p",
    "wasm_config_new": "p",
    "wasm_engine_delete": "v p",
    "wasm_engine_new_with_config": "p p",
    "wasm_externtype_as_functype_const": "p p",
    "wasm_frame_func_index": "u p",
    "wasm_frame_module_offset": "z p",
    "wasm_frame_vec_delete": "v p",
    "wasm_importtype_type": "p p",
    "wasm_importtype_vec_delete": "v p",
    "wasm_trap_delete": "v p",
    "wasm_trap_message": "v pp",
    "wasm_trap_trace": "v pp",
    "wasmtime_context_has_exception": "b p",
    "wasmtime_context_take_exception": "b pp",
    "wasmtime_context_set_epoch_deadline": "v pq",
    "wasmtime_engine_increment_epoch": "v p",
    "wasmtime_error_delete": "v p",
    "wasmtime_error_message": "v pp",
    "wasmtime_error_new": "p p",
    "wasmtime_error_wasm_trace": "v pp",
    "wasmtime_externref_data": "p pp",
    "wasmtime_externref_from_raw": "v pup",
    "wasmtime_externref_new": "b pppp",
    "wasmtime_externref_to_raw": "u pp",
    "wasmtime_externref_unroot": "v p",
    "wasmtime_frame_module_name": "p p",
    "wasmtime_func_call_unchecked": "p pppzp",
    "wasmtime_func_new_unchecked": "v pppppp",
    "wasmtime_global_get": "v ppp",
    "wasmtime_global_set": "p ppp",
    "wasmtime_instance_export_get": "b pppzp",
    "wasmtime_instance_new": "p pppzpp",
    "wasmtime_memory_data": "p pp",
    "wasmtime_memory_data_size": "z pp",
    "wasmtime_memory_grow": "p ppqp",
    "wasmtime_module_delete": "v p",
    "wasmtime_module_imports": "v pp",
    "wasmtime_module_new": "p ppzp",
    "wasmtime_sharedmemory_data": "p p",
    "wasmtime_sharedmemory_data_size": "z p",
    "wasmtime_sharedmemory_delete": "v p",
    "wasmtime_sharedmemory_grow": "p pqp",
    "wasmtime_store_context": "p p",
    "wasmtime_store_delete": "v p",
    "wasmtime_store_epoch_deadline_callback": "v pppp",
    "wasmtime_store_limiter": "v plllll",
    "wasmtime_store_new": "p ppp",
    "wasmtime_trap_code": "b pp",
    "wasmtime_trap_new": "p pz",
}
_SETTING_TYPES = {"max_wasm_stack": "z", "async_stack_size": "z"}

RAW_SIZE = 16
"""Of `wasmtime_val_raw_t`, which holds any value in little-endian order."""

HostCallback = CFUNCTYPE(c_void_p, c_size_t, c_void_p, c_void_p, c_size_t)
EpochCallback = CFUNCTYPE(c_void_p, c_void_p, c_void_p, ctypes.POINTER(c_uint64), c_void_p)

SHARED_MEMORY = 4
"""The kind of an `Extern` that owns a pointer, where the others hold a handle."""

Handle = c_uint64 * 3
"""Room for an instance, a function, a memory, a table, a global or a rooted reference."""


class Extern(ctypes.Structure):
    """Zeroed, its kind is that of a function."""

    _fields_ = (("kind", c_uint8), ("of", Handle))


class Vector(ctypes.Structure):
    _fields_ = (("size", c_size_t), ("data", c_void_p))

    def pointers(self) -> list[int]:
        return list((c_size_t * self.size).from_address(self.data)) if self.size else []

    def content(self) -> bytes:
        return ctypes.string_at(self.data, self.size) if self.size else b""


@cache
def function(name: str, prototype: str | None = None) -> Callable[..., Any]:
    letters = (prototype or _PROTOTYPES[name]).replace(" ", "")
    declared: Callable[..., Any] = CFUNCTYPE(*(_LETTERS[letter] for letter in letters))(
        (name, library())
    )
    return declared


def call(name: str, *arguments: Any) -> Any:
    return function(name)(*arguments)


def configure(config: int, setting: str, value: int) -> None:
    prototype = f"v p{_SETTING_TYPES.get(setting, 'c')}"
    function(f"wasmtime_config_{setting}_set", prototype)(config, value)


def message_of(getter: str, owner: int) -> str:
    message = Vector()
    call(getter, owner, ctypes.byref(message))
    text = message.content().rstrip(b"\0").decode(errors="replace")
    call("wasm_byte_vec_delete", ctypes.byref(message))
    return text


def take_error(error: int) -> str:
    message = message_of("wasmtime_error_message", error)
    call("wasmtime_error_delete", error)
    return message
