"""The custom section in which wasmtrail notes how it built a module.

It is a list of words. A plain word is a check that the module is prepared for, or `LAYOUT`. The
others are facts, written `kind:value`.
"""

from __future__ import annotations

import os
from collections.abc import Collection
from typing import Literal

from wasmtrail.frontend.binary.writer import sized
from wasmtrail.frontend.module import Module

LAYOUT = "layout"
"""Among the words if variables have red zones."""

Kind = Literal["named", "dropped", "implied", "only", "prebuilt"]
"""What the value of a fact is:

- `named`: a check that a `-fsanitize=` flag asked for.
- `dropped`: a sanitizer that such a flag named, and that the module does not have.
- `implied`: the same for one that was only part of a group, such as `undefined`.
- `only`: one of UBSan's checks, if the user chose some and not the group `undefined`.
- `prebuilt`: a library or an object whose code was linked in as it was.
"""

_NAME = b"wasmtrail.checks"


def fact(kind: Kind, value: str) -> str:
    """The value is in hexadecimal, since a file's name may hold any byte."""
    return f"{kind}:{os.fsencode(value).hex()}"


def section(words: Collection[str]) -> bytes:
    """To be appended to the module."""
    return b"\0" + sized(sized(_NAME) + ",".join(sorted(words)).encode())


def words_of(module: Module) -> frozenset[str] | None:
    """None for a module that came from elsewhere."""
    content = module.custom_sections.get(_NAME.decode())
    return None if content is None else frozenset(content.decode(errors="replace").split(","))


def facts_of(module: Module, kind: Kind) -> list[str]:
    """Their values, sorted. A damaged one is left out."""
    values = []
    for word in words_of(module) or ():
        if word.startswith(f"{kind}:"):
            try:
                values.append(os.fsdecode(bytes.fromhex(word.partition(":")[2])))
            except ValueError:
                continue
    return sorted(values)
