"""Encodes the values and types of the binary format."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache

from wasmtrail.frontend.binary.opcodes import OPCODES, PREFIXED_OPCODES
from wasmtrail.frontend.binary.types import (
    HAS_MAXIMUM,
    HEAP_TYPES,
    IS_64,
    IS_SHARED,
    NOT_NULL,
    NULLABLE,
    VALUE_TYPES,
    Types,
)
from wasmtrail.frontend.module import MemoryType, TableType, ValueType
from wasmtrail.frontend.references import HeapType, Reference

_VALUE_CODES = {type: code for code, type in VALUE_TYPES.items()}
_HEAP_CODES = {heap: code for code, heap in HEAP_TYPES.items()}


def unsigned(number: int) -> bytes:
    encoded = bytearray()
    while number > 0x7F:
        encoded.append(number & 0x7F | 0x80)
        number >>= 7
    return bytes([*encoded, number])


def signed(number: int) -> bytes:
    encoded = bytearray()
    while not -0x40 <= number < 0x40:
        encoded.append(number & 0x7F | 0x80)
        number >>= 7
    return bytes([*encoded, number & 0x7F])


def sized(content: bytes) -> bytes:
    return unsigned(len(content)) + content


def vector(items: Sequence[bytes]) -> bytes:
    return unsigned(len(items)) + b"".join(items)


def heap_type(heap: HeapType, types: Types) -> bytes:
    if heap in _HEAP_CODES:
        return bytes([_HEAP_CODES[heap]])
    return signed(next(index for index, type in enumerate(types) if type.heap == heap))


def value_type(type: ValueType | Reference, types: Types) -> bytes:
    if isinstance(type, ValueType):
        return bytes([_VALUE_CODES[type]])
    return bytes([NULLABLE if type.nullable else NOT_NULL]) + heap_type(type.heap, types)


def limits(type: MemoryType | TableType) -> bytes:
    flags = IS_64 * type.is_64 | IS_SHARED * (isinstance(type, MemoryType) and type.is_shared)
    if type.maximum is None:
        return bytes([flags]) + unsigned(type.minimum)
    return bytes([flags | HAS_MAXIMUM]) + unsigned(type.minimum) + unsigned(type.maximum)


@cache
def opcode(name: str) -> bytes:
    return next(
        bytes([code]) if prefix is None else bytes([prefix]) + unsigned(code)
        for prefix, table in ((None, OPCODES), *PREFIXED_OPCODES.items())
        for code, each in table.items()
        if each.name == name
    )
