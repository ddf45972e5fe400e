"""Wasmtime's parser and validator, called through its C API.

`import wasmtime` spends about 0.1 s declaring the whole API to ctypes, while opening the library
takes 2 ms. Loading a module needs only a few functions, so a run with nothing to replay never
pays for the rest.
"""

from __future__ import annotations

import ctypes
import os
from collections.abc import Mapping
from ctypes import byref, c_bool, c_char_p, c_size_t, c_void_p
from functools import cache
from importlib.util import find_spec
from typing import Any

from wasmtrail.errors import EngineError

_LIBRARY_NAMES = ("_libwasmtime.so", "_libwasmtime.dylib", "_wasmtime.dll")


class RejectedError(Exception):
    """Carries Wasmtime's own message."""


class _ByteVector(ctypes.Structure):
    _fields_ = (("size", c_size_t), ("data", c_void_p))


@cache
def library() -> ctypes.CDLL:
    package = find_spec("wasmtime")
    if package is None or package.origin is None:
        raise EngineError("the wasmtime package is not installed")
    folder = os.path.dirname(package.origin)
    candidates = (
        os.path.join(folder, platform, name)
        for platform in os.listdir(folder)
        for name in _LIBRARY_NAMES
    )
    found = list(filter(os.path.isfile, candidates))
    if len(found) == 1:
        return ctypes.CDLL(found[0])
    from wasmtime import _ffi  # Slow, but it knows which library is this machine's.

    return ctypes.CDLL(str(_ffi.filename))


def _call(function: str, *arguments: Any, returns_pointer: bool = False) -> c_void_p:
    """Every argument is a ctypes value, so no prototype is needed."""
    native = getattr(library(), function)
    native.restype = c_void_p if returns_pointer else None
    return c_void_p(native(*arguments))


def _take(vector: _ByteVector) -> bytes:
    content = ctypes.string_at(vector.data, vector.size) if vector.size else b""
    _call("wasm_byte_vec_delete", byref(vector))
    return content


def _call_checked(function: str, *arguments: Any) -> None:
    if error := _call(function, *arguments, returns_pointer=True):
        message = _ByteVector()
        _call("wasmtime_error_message", error, byref(message))
        _call("wasmtime_error_delete", error)
        raise RejectedError(_take(message).decode(errors="replace"))


def text_to_binary(text: str) -> bytes:
    """Parses a module without validating it. Raises `RejectedError`."""
    source, binary = text.encode(), _ByteVector()
    _call_checked("wasmtime_wat2wasm", c_char_p(source), c_size_t(len(source)), byref(binary))
    return _take(binary)


def validate_with(binary: bytes, features: Mapping[str, bool]) -> None:
    """`features` are named as the attributes of `wasmtime.Config`. Raises `RejectedError`."""
    config = _call("wasm_config_new", returns_pointer=True)
    # A thread pool would cost more than it saves, and would not survive a fork.
    for setting, enabled in {**features, "parallel_compilation": False}.items():
        _call(f"wasmtime_config_{setting}_set", config, c_bool(enabled))
    engine = _call("wasm_engine_new_with_config", config, returns_pointer=True)
    try:
        _call_checked("wasmtime_module_validate", engine, c_char_p(binary), c_size_t(len(binary)))
    finally:
        _call("wasm_engine_delete", engine)
