"""Finds wasi-libc's `stdout` and `stderr` by their initial contents, which stripping leaves."""

from __future__ import annotations

import re
from typing import NamedTuple

from wasmtrail.frontend.module import Module, constant_of
from wasmtrail.guest import Guest
from wasmtrail.libraries.printing.arguments import known_bytes
from wasmtrail.runtime import Value
from wasmtrail.wasi.world import is_output

_FILE = (
    rb"\x05\0{11}.{4}\0{16}.{8}"  # The flags, and the buffer's cursors among the methods.
    rb"(?P<buffer>.{4})(?:\0\x04|\0\0)\0{10}(?P<fd>[\x01\x02])\0{3}"
    rb"(?:\0{4}|\0{8}\xff{4})(?P<line_end>\n\0\0\0|\xff{4})"  # With threads, it has a lock.
)
_BUFFER, _FD, _SIZE = slice(40, 44), 56, 60
_USUAL_FLAGS = (5, 5 | 64)
"""Before and after `setvbuf`."""


class Stream(NamedTuple):
    fd: int
    buffer: bytes
    line_end: int
    """The address of the character that flushes it, or of -1."""


class Streams:
    def __init__(self, module: Module) -> None:
        self.by_address: dict[int, Stream] = {}
        for content, memory, offset in module.data:
            if offset and memory == 0 and (base := constant_of(offset)) is not None:
                assert isinstance(content, bytes)
                for file in re.finditer(_FILE, content, re.DOTALL):
                    stream = Stream(file["fd"][0], file["buffer"], base + file.start("line_end"))
                    self.by_address[base + file.start()] = stream

    def is_unseen(self, guest: Guest, file: Value) -> bool:
        """Whether writing to a `FILE` succeeds, and leaves nothing that the program can read."""
        stream = None if file.term else self.by_address.get(file.bits)
        if stream is None or not is_output(guest, stream.fd):
            return False
        fields = known_bytes(guest, file, _SIZE)
        return (
            fields is not None
            and fields[0] in _USUAL_FLAGS
            and (fields[_BUFFER], fields[_FD]) == (stream.buffer, stream.fd)
        )
