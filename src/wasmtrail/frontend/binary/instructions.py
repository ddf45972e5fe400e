"""Decodes function bodies and constant expressions."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from wasmtrail.frontend.binary.opcodes import OPCODES, PREFIXED_OPCODES, Shape
from wasmtrail.frontend.binary.reader import Reader
from wasmtrail.frontend.binary.types import VALUE_TYPES, Types, read_heap_type, read_value_type
from wasmtrail.frontend.module import Body, Catch, FunctionType, Instruction, ValueType
from wasmtrail.frontend.references import Reference

_Immediates = tuple[Any, ...]

_EXPLICIT_MEMORY = 0x40
_SHORT_BLOCK_TYPES = {0x40: (FunctionType((), ()),)} | {
    code: (FunctionType((), (result,)),) for code, result in VALUE_TYPES.items()
}


def _block_type(reader: Reader, types: Types) -> _Immediates:
    first = reader.data[reader.position]
    if first in _SHORT_BLOCK_TYPES:
        return _SHORT_BLOCK_TYPES[reader.byte()]
    if 0x40 < first < 0x80:  # Negative as an index.
        return (FunctionType((), (read_value_type(reader, types),)),)
    return (types[reader.signed()],)


def _catches(reader: Reader, types: Types) -> _Immediates:
    def catch() -> Catch:
        catches_all, keeps_exception = divmod(reader.byte(), 2)
        return Catch(
            None if catches_all else reader.unsigned(), bool(keeps_exception), reader.unsigned()
        )

    return *_block_type(reader, types), reader.vector(catch)


def _cast(reader: Reader, types: Types) -> _Immediates:
    nullable, label = reader.byte(), reader.unsigned()
    return label, *(
        Reference(read_heap_type(reader, types), bool(nullable & bit)) for bit in (1, 2)
    )


def _reserved_byte(reader: Reader, _: Types) -> _Immediates:
    reader.byte()
    return ()


def _access(reader: Reader, _: Types) -> _Immediates:
    data, position = reader.data, reader.position
    if data[position] < _EXPLICIT_MEMORY and data[position + 1] < 0x80:  # By far the usual case.
        reader.position = position + 2
        return 0, data[position + 1]
    memory = reader.unsigned() if reader.unsigned() & _EXPLICIT_MEMORY else 0
    return memory, reader.unsigned()


def _ignored_value_types(reader: Reader, types: Types) -> _Immediates:
    reader.vector(lambda: read_value_type(reader, types))
    return ()


_READERS: dict[Shape, Callable[[Reader, Types], _Immediates]] = {
    Shape.NONE: lambda reader, _: (),
    Shape.INDEX: lambda reader, _: (reader.unsigned(),),
    Shape.TWO_INDICES: lambda reader, _: (reader.unsigned(), reader.unsigned()),
    Shape.BLOCK_TYPE: _block_type,
    Shape.LABELS: lambda reader, _: (reader.vector(reader.unsigned), reader.unsigned()),
    Shape.CATCHES: _catches,
    Shape.TYPE: lambda reader, types: (types[reader.unsigned()],),
    Shape.TWO_TYPES: lambda reader, types: (types[reader.unsigned()], types[reader.unsigned()]),
    Shape.REFERENCE: lambda reader, types: (Reference(read_heap_type(reader, types), False),),
    Shape.NULLABLE_REFERENCE: lambda reader, types: (
        Reference(read_heap_type(reader, types), True),
    ),
    Shape.CAST: _cast,
    Shape.RESERVED_BYTE: _reserved_byte,
    Shape.TYPE_AND_INDEX: lambda reader, types: (types[reader.unsigned()], reader.unsigned()),
    Shape.VALUE_TYPES: _ignored_value_types,
    Shape.HEAP_TYPE: lambda reader, types: (read_heap_type(reader, types),),
    Shape.ACCESS: _access,
    Shape.ACCESS_AND_LANE: lambda reader, types: (*_access(reader, types), reader.byte()),
    Shape.LANE: lambda reader, _: (reader.byte(),),
    Shape.SIXTEEN_LANES: lambda reader, _: (tuple(reader.take(16)),),
    Shape.SIGNED_32: lambda reader, _: (reader.signed() & 0xFFFF_FFFF,),
    Shape.SIGNED_64: lambda reader, _: (reader.signed() & 0xFFFF_FFFF_FFFF_FFFF,),
    Shape.BITS_32: lambda reader, _: (int.from_bytes(reader.take(4), "little"),),
    Shape.BITS_64: lambda reader, _: (int.from_bytes(reader.take(8), "little"),),
    Shape.BITS_128: lambda reader, _: (int.from_bytes(reader.take(16), "little"),),
}


def _one_byte_numbers(limit: int) -> list[_Immediates | None]:
    """0x40 to 0x7F are the numbers just below `limit`, as negative ones are when unsigned."""
    numbers = (*range(0x40), *range(limit - 0x40, limit))
    return [*((number,) for number in numbers), *[None] * 0x80]


# Most instructions have no immediate or one of a single byte. For those, the loop below looks
# up shared, ready-made immediates by the byte that follows the opcode, and calls nothing.
_READY_MADE = {
    Shape.INDEX: _one_byte_numbers(0x80),
    Shape.SIGNED_32: _one_byte_numbers(1 << 32),
    Shape.SIGNED_64: _one_byte_numbers(1 << 64),
    Shape.BLOCK_TYPE: [_SHORT_BLOCK_TYPES.get(byte) for byte in range(256)],
}
_NOT_READY_MADE: list[_Immediates | None] = [None] * 256
_BARE = {code: name for code, (name, shape) in OPCODES.items() if shape is Shape.NONE}
_BARE_BY_BYTE = [_BARE.get(byte) for byte in range(256)]
_WITH_IMMEDIATES = {
    code: (name, _READY_MADE.get(shape, _NOT_READY_MADE), _READERS[shape])
    for code, (name, shape) in OPCODES.items()
    if code not in _BARE
}


def read_instructions(reader: Reader, types: Types, stop: int) -> list[Instruction]:
    """Reads the instructions that start before the offset `stop`."""
    data, position = reader.data, reader.position
    instructions: list[Instruction] = []
    new = tuple.__new__  # Twice as fast as the constructor of a named tuple.
    while position < stop:
        offset = position
        code = data[position]
        name = _BARE_BY_BYTE[code]
        if name is not None:
            instructions.append(new(Instruction, (name, (), offset)))
            position += 1
            continue
        if code in PREFIXED_OPCODES:
            reader.position = position + 1
            name, shape = PREFIXED_OPCODES[code][reader.unsigned()]
            immediates: _Immediates | None = _READERS[shape](reader, types)
            position = reader.position
        else:
            name, ready_made, read = _WITH_IMMEDIATES[code]
            immediates = ready_made[data[position + 1]]
            if immediates is None:
                reader.position = position + 1
                immediates = read(reader, types)
                position = reader.position
            else:
                position += 2
        instructions.append(new(Instruction, (name, immediates, offset)))
    reader.position = position
    return instructions


def read_constant(reader: Reader, types: Types) -> tuple[Instruction, ...]:
    """Reads a constant expression. It has no blocks, so the first `end` ends it."""
    instructions = read_instructions(reader, types, reader.position + 1)
    while instructions[-1].name != "end":
        instructions += read_instructions(reader, types, reader.position + 1)
    return tuple(instructions)


def read_local_runs(reader: Reader, types: Types) -> tuple[tuple[int, ValueType], ...]:
    return reader.vector(lambda: (reader.unsigned(), read_value_type(reader, types)))


def decode_body(binary: bytes, types: Types, start: int, end: int) -> Body:
    reader = Reader(binary, start)
    declared: list[ValueType] = []
    for count, value_type in read_local_runs(reader, types):
        declared += [value_type] * count
    return Body(tuple(declared), read_instructions(reader, types, end))
