"""How references and objects are represented. `runtime/objects/layout.hpp` mirrors this.

| A reference from | Is |
|---|---|
| 0 | Null |
| 1 | A function's number plus one, or a number that the host chose |
| `FIRST_OBJECT` | The address of a struct, an array or an exception |
| `FIRST_I31` | An `i31` |

Fields lie in one space. The same address in a second space holds the object's descriptor and its
size, out of reach of a store to a symbolic address. Below the first object, that space has the
collector's roots and its state.
"""

from __future__ import annotations

import struct
from collections.abc import Sequence
from enum import IntEnum
from itertools import accumulate

from wasmtrail.frontend.module import REFERENCE_TYPES, Field, ValueType

FIRST_OBJECT, FIRST_I31 = 1 << 30, 1 << 31
REFERENCE_SIZE = 4

THROWN, CAUGHT, ROOT_STACK_TOP = 0, 4, 8
"""Among the headers: the exception in flight or zero, the one caught last, and a pointer."""
ROOT_RANGE_COUNT, ROOT_RANGES, ROOT_STACK = 20, 64, 1 << 25
ROOT_RANGE = struct.Struct("<3I")
WHOLE_SPACE = 0xFFFF_FFFF
_FIRST_ALLOWANCE = 1 << 20

ELEMENTS = 8
"""Where they start in an array, whose length comes first."""
MOST_CALLS_RECORDED = 32
PAYLOAD = 8 * (1 + MOST_CALLS_RECORDED)
"""Where it starts in an exception. Before it lie the number of calls that were in progress when
it was thrown, and the function and the point of each."""

FORM, DEPTH, LINEAGE = 0, 16, 20
"""In a descriptor. The lineage lists the descriptor of each supertype, and then this one."""

_SIZES = {ValueType.I64: 8, ValueType.F64: 8, ValueType.V128: 16}


class Form(IntEnum):
    FUNC = 1
    STRUCT = 2
    ARRAY = 3
    EXN = 4


def first_state(objects: int, descriptors: int) -> bytes:
    """Of the collector, given the numbers of these spaces."""
    cells = (0, 0, ROOT_STACK, objects, descriptors, 0, FIRST_OBJECT, FIRST_OBJECT)
    return struct.pack("<9I", *cells, _FIRST_ALLOWANCE)


def size_of(field: Field) -> int:
    return field.packed_width // 8 if field.packed_width else _SIZES.get(field.type, 4)


def offsets_of(form: Form, fields: Sequence[Field]) -> list[int]:
    """Of each field, and then of their end. Nothing needs aligning."""
    start = {Form.ARRAY: ELEMENTS, Form.EXN: PAYLOAD}.get(form, 0)
    return list(accumulate(map(size_of, fields), initial=start))


def descriptor(form: Form, fields: Sequence[Field], lineage: Sequence[int]) -> bytes:
    *offsets, end = offsets_of(form, fields)
    sizes = (ELEMENTS, end - ELEMENTS) if form is Form.ARRAY else (end, 0)
    references = [
        at for at, each in zip(offsets, fields, strict=True) if each.type in REFERENCE_TYPES
    ]
    words = (form, *sizes, len(references), len(lineage) - 1, *lineage, *references)
    return struct.pack(f"<{len(words)}I", *words)
