"""The custom section that says which harnesses of its source a built module leaves out."""

from __future__ import annotations

from collections.abc import Sequence

from wasmtrail.frontend.binary.writer import sized
from wasmtrail.frontend.module import Module

_NAME = "wasmtrail.omissions"


def section(sentences: Sequence[str]) -> bytes:
    """To be appended to the module."""
    text = "\0".join(sentences).encode(errors="replace")
    return b"\0" + sized(sized(_NAME.encode()) + text) if sentences else b""


def omissions_of(module: Module) -> list[str]:
    content = module.custom_sections.get(_NAME)
    return content.decode(errors="replace").split("\0") if content else []
