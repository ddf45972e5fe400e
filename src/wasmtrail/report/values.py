"""Values as text."""

from __future__ import annotations

import struct

from wasmtrail.results import Value
from wasmtrail.storage.lines import exact_text

_FRACTION_BITS = {"f32": 23, "f64": 52}


def value_text(value: Value) -> str:
    """For people: bytes are quoted, and a number is what `--arg` reads."""
    text = exact_text(value)
    if value.type == "bytes":
        return '"' + text.replace('"', '\\"') + '"'
    if text == "nan":
        return _nan_text(value)
    return _shortest_f32(value) if value.type == "f32" else text


def _nan_text(value: Value) -> str:
    bits = _FRACTION_BITS[value.type]
    payload = int.from_bytes(value.data, "little") % (1 << bits)
    name = "-nan" if value.data[-1] & 0x80 else "nan"
    return name if payload == 1 << (bits - 1) else f"{name}:{payload:#x}"


def _shortest_f32(value: Value) -> str:
    (number,) = struct.unpack("<f", value.data)
    for digits in range(1, 10):
        rounded = float(f"{number:.{digits}g}")
        try:
            if struct.pack("<f", rounded) == value.data:
                return repr(rounded)
        except OverflowError:
            continue
    return repr(number)
