"""A concolic-execution compiler for WebAssembly. The names in `__all__` are the public API."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING

from wasmtrail.version import VERSION

__version__ = VERSION

if TYPE_CHECKING:
    from wasmtrail.api import Options, assert_safe, compare, explore
    from wasmtrail.errors import (
        EngineError,
        InputError,
        OutputError,
        UnsupportedError,
        UsageError,
        WasmtrailError,
    )
    from wasmtrail.results import Finding, Frame, Gap, Input, Outcome, Report, Stats, Test, Value

__all__ = [
    "EngineError",
    "Finding",
    "Frame",
    "Gap",
    "Input",
    "InputError",
    "Options",
    "Outcome",
    "OutputError",
    "Report",
    "Stats",
    "Test",
    "UnsupportedError",
    "UsageError",
    "Value",
    "WasmtrailError",
    "assert_safe",
    "compare",
    "explore",
]


def __getattr__(name: str) -> object:
    """Imports on first use, so that child processes and `--help` start quickly."""
    if name in __all__:
        for module in ("errors", "results", "api"):
            if found := getattr(import_module(f"wasmtrail.{module}"), name, None):
                return found
    raise AttributeError(f"module 'wasmtrail' has no attribute {name!r}")
