"""Every opcode, against the name that `wasm-tools` prints for it."""

import re

from tests.frontend.test_decode_spec import wasm_tools
from wasmtrail.frontend.binary.decode import decode
from wasmtrail.frontend.binary.opcodes import OPCODES, PREFIXED_OPCODES, Shape
from wasmtrail.frontend.binary.writer import sized, unsigned, vector

SIZES = {
    Shape.NONE: 0,
    **dict.fromkeys((Shape.TWO_INDICES, Shape.LABELS, Shape.CATCHES, Shape.ACCESS), 2),
    **dict.fromkeys((Shape.TWO_TYPES, Shape.TYPE_AND_INDEX), 2),
    Shape.ACCESS_AND_LANE: 3,
    **dict.fromkeys((Shape.CAST, Shape.BITS_32), 4),
    Shape.BITS_64: 8,
    **dict.fromkeys((Shape.BITS_128, Shape.SIXTEEN_LANES), 16),
}
"""Of immediates that are all zero. The others take a byte."""
OPENED_BY = {"else": b"\x04\x40", **dict.fromkeys(("catch", "catch_all", "delegate"), b"\x06\x40")}


def test_every_opcode_has_its_name_and_the_size_of_its_immediates(tmp_path):
    encodings = {bytes([code]): opcode for code, opcode in OPCODES.items()}
    for prefix, table in PREFIXED_OPCODES.items():
        encodings |= {bytes([prefix]) + unsigned(code): each for code, each in table.items()}
    code = b"\x02\x40" + b"".join(
        OPENED_BY.get(name, b"") + start + bytes(SIZES.get(shape, 1))
        for start, (name, shape) in encodings.items()
    )
    sections = {1: b"\x60\0\0", 3: b"\0", 10: sized(b"\0" + code + b"\x0b" * 9)}
    binary = b"\0asm\1\0\0\0" + b"".join(
        bytes([section]) + sized(vector([entry])) for section, entry in sections.items()
    )
    (tmp_path / "all.wasm").write_bytes(binary)
    printed = wasm_tools("print", "--print-offsets", tmp_path / "all.wasm")
    names = {int(at, 16): name for at, name in re.findall(r"\(;@(\w+) *;\) +([a-z]\S*)", printed)}
    *instructions, _ = decode(binary, "all").code[0].decode().instructions
    assert {each.offset: each.name for each in instructions} == names
    assert len(names) > len(encodings)
