import pytest

from tests.replaying import host, program, replay, returned
from wasmtrail.frontend.load import load_program
from wasmtrail.frontend.module import MemoryType
from wasmtrail.guest.environment import Environment
from wasmtrail.linking.host import Host


def test_memory_and_table_fit_their_segments():
    text = """(module (import "env" "memory" (memory 1)) (import "env" "table" (table 0 funcref))
      (data (i32.const 131072) "\\07") (elem (i32.const 40) $load)
      (func $load (result i32) (i32.load8_u (i32.const 131072)))
      (func (export "f") (result i32 i32 i32)
        (call_indirect (result i32) (i32.const 40)) memory.size table.size))"""
    assert returned(replay(text)) == [7, 3, 41]
    assert host(text).assumptions == (
        "the imported memory env.memory starts as 3 pages of zeros",
        "the imported table env.table starts as 41 null elements",
    )


def test_a_maximum_is_respected():
    text = """(module (import "env" "memory" (memory 1 1)) (data (i32.const 65536) "x")
      (func (export "f")))"""
    assert replay(text).outcome.kind == "memory-out-of-bounds"


def test_each_memory_has_its_own_size():
    text = """(module (import "a" "m" (memory 2)) (import "b" "m" (memory 0))
      (data (memory 1) (i32.const 200000) "x")
      (func (export "f") (result i32 i32) (memory.size 0) (memory.size 1)))"""
    assert returned(replay(text)) == [2, 4]


def test_position_independent_code():
    text = """(module
      (import "env" "memory" (memory 0))
      (import "env" "__indirect_function_table" (table 0 funcref))
      (import "env" "__stack_pointer" (global $sp (mut i32)))
      (import "env" "__memory_base" (global $data i32))
      (import "env" "__table_base" (global $functions i32))
      (import "GOT.mem" "own" (global $own (mut i32)))
      (import "GOT.mem" "foreign" (global $foreign (mut i32)))
      (import "GOT.func" "five" (global $five (mut i32)))
      (global (export "own") i32 (i32.const 1))
      (data (global.get $data) "ab") (elem (global.get $functions) $five)
      (func $five (export "five") (result i32) i32.const 5)
      (func (export "f") (result i32 i32 i32 i32)
        (memory.fill (i32.sub (global.get $sp) (i32.const 65536)) (i32.const 1) (i32.const 65536))
        (i32.load8_u (global.get $own))
        (i32.load (global.get $foreign))
        (call_indirect (result i32) (global.get $five))
        (ref.is_null (table.get (i32.const 0)))))"""
    assert returned(replay(text, entry="f")) == [ord("b"), 0, 5, 1]
    assert len(host(text, entry="f").assumptions) == 8


@pytest.mark.parametrize(
    ("content", "pages"), [(b"\x01\x06\x80\x80\x08\x00\x00\x00", 3), (b"\x01\x06\x80", 1)]
)
def test_zero_filled_data_of_a_shared_library(content, pages):
    text = '(module (import "env" "memory" (memory 0)) (func (export "f")))'
    section = b"\x08dylink.0" + content  # 128 KiB of data, or cut short.
    loaded = load_program(program(text).main.binary + bytes([0, len(section)]) + section, "x")
    assert Host(loaded, Environment()).supplied(0, loaded.main.imports[0]) == MemoryType(
        pages, None
    )


def test_other_globals_are_zero():
    types = ["i32", "i64", "f32", "f64", "v128", "externref"]
    text = f"""(module {"".join(f'(import "js" "{t}" (global {t}))' for t in types)}
      (func (export "f") (result {" ".join(types)})
        {" ".join(f"global.get {n}" for n in range(len(types)))}))"""
    assert returned(replay(text)) == [0, 0, 0.0, 0.0, bytes(16), 0]


def test_spectest():
    text = """(module (import "spectest" "memory" (memory 0))
      (import "spectest" "table" (table 5 funcref))
      (import "spectest" "global_i32" (global i32)) (import "spectest" "global_f64" (global f64))
      (import "spectest" "print_i32_f32" (func (param i32 f32)))
      (func (export "f") (result i32 f64 i32 i32)
        (call 0 (i32.const 1) (f32.const 2))
        global.get 0 global.get 1 table.size (memory.grow (i32.const 2))))"""
    assert returned(replay(text)) == [666, 666.6, 10, -1]
