"""From C and C++ sources to a module."""

from wasmtrail.toolchains.building import build

__all__ = ["build"]
