"""Values as text."""

from __future__ import annotations

import struct

from wasmtrail.results import Value

_BYTE_ESCAPES = {byte: f"\\x{byte:02x}" for byte in range(256) if not 32 <= byte < 127}
_BYTE_ESCAPES |= {9: "\\t", 10: "\\n", 13: "\\r", ord("\\"): "\\\\"}
_FRACTION_BITS = {"f32": 23, "f64": 52}


def exact_text(value: Value) -> str:
    """For scripts: a number is what `int` or `float` reads."""
    if value.type == "bytes":
        return value.data.decode("latin-1").translate(_BYTE_ESCAPES)
    if value.type == "v128":
        return f"0x{value.hex}"
    if value.type.endswith("ref") and not any(value.data):
        return "null"
    return repr(value.value)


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
