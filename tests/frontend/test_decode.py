import pickle

import pytest
import wasmtime

from wasmtrail.frontend.binary.decode import decode
from wasmtrail.frontend.load import load_module
from wasmtrail.frontend.module import (
    Export,
    FunctionType,
    GlobalType,
    Import,
    MemoryType,
    TableType,
    ValueType,
)
from wasmtrail.frontend.references import HeapType

I32, I64, FUNCREF = ValueType.I32, ValueType.I64, ValueType.FUNCREF
HEADER = b"\0asm\1\0\0\0"


def load(text):
    return load_module(bytes(wasmtime.wat2wasm(text)), "m.wasm")


def plain(expression):
    return [(name, *immediates) for name, immediates, _ in expression]


def section(number, content):
    return bytes([number, len(content)]) + content


def test_index_spaces_start_with_imports():
    module = load("""(module
      (import "a" "f" (func (param i32))) (import "a" "t" (table 1 2 funcref))
      (import "a" "m" (memory 3)) (import "a" "g" (global i64))
      (func $run (local $n i32) (local i64 i64)) (table 4 externref) (memory 5 6)
      (global (mut i64) (i64.add (global.get 0) (i64.const -1)))
      (export "memory" (memory 1)) (start $run))""")
    assert module.imports[1] == Import("a", "t", TableType(FUNCREF, 1, 2))
    assert module.functions == (FunctionType((I32,), ()), FunctionType((), ()))
    assert module.tables[1] == TableType(ValueType.EXTERNREF, 4, None)
    assert module.memories == (MemoryType(3, None), MemoryType(5, 6))
    assert module.globals == (GlobalType(I64, False), GlobalType(I64, True))
    assert plain(module.initializers[1]) == [
        ("global.get", 0),
        ("i64.const", 2**64 - 1),
        ("i64.add",),
        ("end",),
    ]
    assert (module.exports, module.start) == ({"memory": Export("memory", 1)}, 1)
    assert list(module.code) == [1]
    assert module.code[1].decode().locals == (I32, I64, I64)
    assert (module.function_names, module.local_names(1)) == ({1: "run"}, {0: "n"})
    assert module.local_names(0) == {}


def test_segments():
    module = load("""(module (func) (table 2 funcref) (table 2 funcref) (memory 1) (memory 1)
      (elem (table 1) (i32.const 1) func 0) (elem funcref (ref.null func)) (elem declare func 0)
      (data (memory 1) (i32.const 11) "ab") (data "c"))""")
    active, passive, declarative = module.elements
    assert (active.target, plain(active.offset)) == (1, [("i32.const", 1), ("end",)])
    assert [plain(item) for item in active.content] == [[("ref.func", 0), ("end",)]]
    assert (plain(passive.content[0])[0], passive.offset) == (("ref.null", HeapType("func")), None)
    assert (declarative.content, declarative.offset) == ((), None)
    assert module.data[0][:2] == (b"ab", 1)
    assert plain(module.data[0].offset) == [("i32.const", 11), ("end",)]  # 11 is also `end`.
    assert module.data[1] == (b"c", 0, None)


@pytest.mark.parametrize("value", [0, 63, 64, -1, -64, -65, 127, 128, 2**31 - 1, -(2**31)])
def test_constants_are_unsigned_bit_patterns(value):
    module = load(f"(module (func (result i32 i64) i32.const {value} i64.const {value}))")
    assert plain(module.code[0].decode().instructions)[:2] == [
        ("i32.const", value % 2**32),
        ("i64.const", value % 2**64),
    ]


def test_longer_spellings_of_supported_types():
    final_subtype = section(1, b"\1\x4f\0\x60\1\x63\x70\0")
    body = b"\0\x02\x63\x70\x20\0\x0b\x1a\x0b"
    code = section(10, bytes([1, len(body)]) + body)
    module = load_module(HEADER + final_subtype + section(3, b"\1\0") + code, "m.wasm")
    assert module.functions == (FunctionType((FUNCREF,), ()),)
    assert plain(module.code[0].decode().instructions)[0] == ("block", FunctionType((), (FUNCREF,)))


@pytest.mark.parametrize(
    "content",
    [b"\1", b"\1\x7f\1", b"\1\4\1\0\1\xff", b"\1\5\xff\xff\xff\xff\x0f", b"\2\2\1\0", b"\x80" * 50],
)
def test_a_malformed_name_section_is_ignored(content):
    binary = bytes(wasmtime.wat2wasm("(module (func))")) + section(0, b"\4name" + content)
    module = load_module(binary, "m.wasm")
    assert (module.function_names, module.local_names(0)) == ({}, {})


def test_offsets_of_code_and_custom_sections():
    before = HEADER + section(1, b"\1\x60\0\0") + section(3, b"\1\0")
    module = decode(before + section(10, b"\1\3\0\1\x0b") + section(0, b"\1xyz"), "m.wasm")
    assert module.code_section_offset == len(before) + 2
    assert module.code[0][:2] == (len(before) + 4, len(before) + 7)
    assert module.custom_sections == {"x": b"yz"}


def test_a_module_can_be_sent_to_another_process():
    module = load("(module (func (param $x i32) nop))")
    copy = pickle.loads(pickle.dumps(module))
    assert (copy.code[0].decode(), copy.local_names(0)) == (module.code[0].decode(), {0: "x"})
