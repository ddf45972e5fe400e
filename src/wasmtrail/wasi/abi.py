"""The numbers and layouts of WASI preview 1."""

from __future__ import annotations

from enum import IntEnum


class Errno(IntEnum):
    ACCES = 2
    BADF = 8
    BUSY = 10
    EXIST = 20
    INVAL = 28
    ISDIR = 31
    NAMETOOLONG = 37
    NOENT = 44
    NOSPC = 51
    NOTDIR = 54
    NOTEMPTY = 55
    NOTSUP = 58
    NXIO = 60
    PERM = 63
    SPIPE = 70


class Refusal(Exception):
    """Ends a call, which returns the error."""

    def __init__(self, errno: Errno) -> None:
        self.errno = errno


class FileType(IntEnum):
    PIPE = 0
    """WASI has no type for one, and says `unknown`."""
    DEVICE = 2
    DIRECTORY = 3
    REGULAR = 4


class Right:
    READ = 1 << 1
    SEEK = 1 << 2
    WRITE = 1 << 6
    LIST = 1 << 14
    RESIZE = 1 << 19 | 1 << 22
    """By path, and by descriptor."""
    ALL = (1 << 30) - 1
    # What Wasmtime reports. C's library works out `F_GETFL` and what `open` asks for from these.
    OF_DIRECTORY = ALL & ~(SEEK | WRITE | RESIZE)
    OF_PREOPENED = 0x7B7FE00
    BELOW_PREOPENED = 0xFF7FFFF


class DescriptorFlag:
    APPEND = 1
    NONBLOCK = 4
    SYNCHRONOUS = 2 | 8 | 16
    ALL = 31


class OpenFlag:
    CREATE = 1
    DIRECTORY = 2
    EXCLUSIVE = 4
    TRUNCATE = 8
    ALL = 15


FDSTAT = "<BxH4xQQ"
FILESTAT = "<QQB7xQQQQQ"
DIRENT = "<QQIB3x"
PRESTAT = "<B3xI"
SUBSCRIPTION_SIZE = 48
EVENT = "<QHB5xQH6x"
EVENT_SIZE = 32
