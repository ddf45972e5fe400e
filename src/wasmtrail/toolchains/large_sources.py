"""Flags that spare a large, unoptimised C file two passes of clang that take quadratic time."""

from __future__ import annotations

import os
import re

_LARGE_BYTES = 24_000
_LONG_BLOCK_CHARACTERS = 12_000

# Nothing else in C can enter a loop other than at its head, which is all that the pass mends.
_JUMPS_INTO_LOOPS = re.compile(r"\b(?:goto|switch)\b|setjmp")
_NO_MENDING_OF_LOOPS = ("-mllvm", "-wasm-disable-fix-irreducible-control-flow-pass")
# The quick selector makes many more registers, and each is then looked for in its whole block.
_ENDS_BLOCK = re.compile(r"[{}]|^# .*", re.MULTILINE)
FULL_SELECTOR = ("-mllvm", "-fast-isel=0")


def is_large(source: str) -> bool:
    return os.path.isfile(source) and os.path.getsize(source) >= _LARGE_BYTES


def quicker_flags(preprocessed: str) -> list[str]:
    flags = [] if _JUMPS_INTO_LOOPS.search(preprocessed) else [*_NO_MENDING_OF_LOOPS]
    longest = max(map(len, _ENDS_BLOCK.split(preprocessed)))
    return [*flags, *(FULL_SELECTOR if longest >= _LONG_BLOCK_CHARACTERS else ())]
