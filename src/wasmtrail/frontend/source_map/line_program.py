"""Runs a DWARF line program. pyelftools takes seconds for a large unit, and a finding waits."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from wasmtrail.frontend.binary.reader import Reader

_EXTENDED, _COPY, _ADVANCE_PC, _ADVANCE_LINE, _SET_FILE, _SET_COLUMN = range(6)
_NEGATE_STATEMENT, _CONST_ADD_PC, _FIXED_ADVANCE_PC = 6, 8, 9
_END_SEQUENCE, _SET_ADDRESS = 1, 2

State = tuple[int, int, int, int]
"""An address, a file, a line and a column."""


def sequences(program: bytes, header: Any) -> Iterator[list[State]]:
    """The last state of each marks its end. A damaged program may raise any exception."""
    base, line_base, line_range = header.opcode_base, header.line_base, header.line_range
    step, reader = header.minimum_instruction_length, Reader(program)
    address, file, line, column = 0, 1, 1, 0
    states: list[State] = []
    at, size = 0, len(program)

    while at < size:
        opcode = program[at]
        at += 1
        # Nine opcodes in ten are of these three kinds, for which the reader would be too slow.
        if opcode >= base:
            steps, lines = divmod(opcode - base, line_range)
            address, line = address + step * steps, line + line_base + lines
            states.append((address, file, line, column))
            continue
        if opcode == _SET_COLUMN and program[at] < 0x80:
            column, at = program[at], at + 1
            continue
        if opcode == _NEGATE_STATEMENT:
            continue
        reader.position = at
        if opcode == _SET_COLUMN:
            column = reader.unsigned()
        elif opcode == _COPY:
            states.append((address, file, line, column))
        elif opcode == _ADVANCE_LINE:
            line += reader.signed()
        elif opcode == _ADVANCE_PC:
            address += step * reader.unsigned()
        elif opcode == _SET_FILE:
            file = reader.unsigned()
        elif opcode == _CONST_ADD_PC:
            address += step * ((255 - base) // line_range)
        elif opcode == _FIXED_ADVANCE_PC:
            address += int.from_bytes(reader.take(2), "little")
        elif opcode != _EXTENDED:
            for _ in range(header.standard_opcode_lengths[opcode - 1]):
                reader.unsigned()
        else:
            extended = reader.take(reader.unsigned())
            opcode, operand = extended[0], extended[1:]
            if opcode == _SET_ADDRESS:
                address = int.from_bytes(operand, "little")
            elif opcode == _END_SEQUENCE:
                yield [*states, (address, file, line, column)]
                states, address, file, line, column = [], 0, 1, 1, 0
        at = reader.position
