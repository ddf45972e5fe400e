"""Validation by Wasmtime, under exactly the features that wasmtrail supports."""

from __future__ import annotations

from typing import TYPE_CHECKING

from wasmtrail.errors import InputError

if TYPE_CHECKING:
    import wasmtime

_SUPPORTED = ("simd", "bulk_memory", "reference_types", "multi_value", "multi_memory", "tail_call")
_UNSUPPORTED = (
    "threads",
    "memory64",
    "relaxed_simd",
    "exceptions",
    "function_references",
    "gc",
    "wide_arithmetic",
    "custom_page_sizes",
    "stack_switching",
    "component_model",
)


def wasmtime_config() -> wasmtime.Config:
    """A fresh configuration with exactly the features that wasmtrail supports."""
    import wasmtime

    config = wasmtime.Config()
    for feature in (*_SUPPORTED, *_UNSUPPORTED):
        setattr(config, f"wasm_{feature}", feature in _SUPPORTED)
    return config


def validate(binary: bytes, name: str) -> None:
    import wasmtime

    try:
        wasmtime.Module.validate(wasmtime.Engine(wasmtime_config()), binary)
    except wasmtime.WasmtimeError as error:
        raise InputError(name, str(error)) from None
