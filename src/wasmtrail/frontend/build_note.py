"""The custom section in which wasmtrail notes how it built a module."""

from __future__ import annotations

from collections.abc import Collection

from wasmtrail.frontend.module import Module

LAYOUT = "layout"
"""Among the words if variables have red zones. The others are names of checks."""

_NAME = b"wasmtrail.checks"


def section(words: Collection[str]) -> bytes:
    """To be appended to the module. It is short enough for each length to be one byte."""
    content = bytes([len(_NAME)]) + _NAME + ",".join(sorted(words)).encode()
    return bytes([0, len(content)]) + content


def words_of(module: Module) -> frozenset[str] | None:
    """None for a module that came from elsewhere."""
    content = module.custom_sections.get(_NAME.decode())
    return None if content is None else frozenset(content.decode(errors="replace").split(","))
