"""Maps coverage code into executable memory. No page is ever both writable and executable."""

from __future__ import annotations

import ctypes
import mmap
import platform
import struct
from collections.abc import Sequence
from functools import cache
from typing import Any

_CHUNK_SIZE = 4 << 20
_ALIGNMENT = 64


@cache
def is_supported() -> bool:
    return platform.machine() == "x86_64"


class Loader:
    """Appends code to chunks of mapped memory, where it stays until `close`."""

    def __init__(self) -> None:
        self._chunks: list[mmap.mmap] = []
        self._start = self._used = 0

    def load(self, code: bytes, addresses: Sequence[int]) -> int:
        content = code + struct.pack(f"<{len(addresses)}Q", *addresses)
        if not self._chunks or self._used + len(content) > len(self._chunks[-1]):
            chunk = mmap.mmap(-1, max(len(content), _CHUNK_SIZE), mmap.MAP_PRIVATE)
            self._chunks.append(chunk)
            self._start, self._used = ctypes.addressof(ctypes.c_char.from_buffer(chunk)), 0
        first, end = self._used, self._used + len(content)
        self._protect(first, end, mmap.PROT_WRITE)
        self._chunks[-1][first:end] = content
        self._protect(first, end, mmap.PROT_EXEC)
        self._used = end + -end % _ALIGNMENT
        return self._start + first

    def close(self) -> None:
        while self._chunks:
            self._chunks.pop().close()

    def _protect(self, first: int, end: int, right: int) -> None:
        first -= first % mmap.PAGESIZE
        address, length = ctypes.c_void_p(self._start + first), ctypes.c_size_t(end - first)
        if _libc().mprotect(address, length, mmap.PROT_READ | right):
            raise OSError(ctypes.get_errno(), "generated code cannot be made executable")


@cache
def _libc() -> Any:
    return ctypes.CDLL(None, use_errno=True)
