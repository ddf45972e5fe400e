import pytest
import wasmtime

from tests.support import explore
from wasmtrail.errors import InputError, UnsupportedError
from wasmtrail.frontend.load import load_module


def load(text):
    return load_module(text.encode(), "m.wast")


def calls(module):
    body = module.code[max(module.code)].decode().instructions
    return [module.imports[i.immediates[0]].name for i in body if i.name == "call"]


@pytest.mark.parametrize(
    ("instruction", "name", "signature"),
    [
        *((f"{t}.symbolic", None, f"[i32] -> [{t}]") for t in ("i32", "i64", "f32", "f64")),
        ("b32.symbolic", None, "[i32] -> [i32]"),
        ('sym_int32 "x"', "sym_int32:x", "[] -> [i32]"),
        ('sym_float32 (; name ;)\n "a\\20é"', "sym_float32:a é", "[] -> [f32]"),
        ('get_sym_int64"free"', "get_sym_int64:free", "[] -> [i64]"),
        ('get_sym_float64 ""', "get_sym_float64:", "[] -> [f64]"),
        *((name, None, "[i32] -> []") for name in ("sym_assume", "sym_assert", "free")),
        *(
            (name, None, "[i32 i32] -> [i32]")
            for name in ("alloc", "is_symbolic", "i32.__logand", "i64.__logor")
        ),
        ("__ternary_op", None, "[i32 i32 i32] -> [i32]"),
        *((f"print_{what}", None, "[] -> []") for what in ("stack", "memory", "btree")),
    ],
)
def test_instructions_become_calls(instruction, name, signature):
    module = load(
        f"(module (func unreachable {instruction} unreachable ({instruction}) unreachable))"
    )
    name = name or instruction
    assert [(i.module, i.name, str(i.type)) for i in module.imports] == [("wasp", name, signature)]
    assert calls(module) == [name, name]


def test_duplicate_takes_the_type_of_its_operand():
    types = ("f64", "i32", "i64", "f32")
    body = "".join(f"({type}.const 3) duplicate ({type}.mul)" for type in types)
    _, [test] = explore(f'(module (func (export "main") (result {" ".join(types)}) {body}))')
    assert [value.value for value in test.outcome.values] == [9] * 4
    with pytest.raises(InputError, match=r"m\.wast:1:8: type mismatch"):
        load("(func (duplicate))")


def test_folded_operands_come_first():
    module = load('(func (sym_assert (i32.__logor (sym_int32 "a") (sym_int32 "b"))))')
    assert calls(module) == ["sym_int32:a", "sym_int32:b", "i32.__logor", "sym_assert"]


def test_strings_comments_identifiers_and_annotations_are_left_alone():
    text = r"""(module (@note alloc) (memory 1) ;; sym_assume "
      (data (i32.const 0) "free \" alloc ;; (; duplicate\\") (; free (; " ;) alloc ;)
      (func $alloc (export "sym_assert") (param $free i32) (local $x.symbolic i32)
        (call $alloc (local.get $free))))"""
    assert load(text).binary == wasmtime.wat2wasm(text)


def test_numeric_function_indices_keep_their_meaning():
    template = """(module {imports} (import "a" "b" (func)) (func) (func)
      (table 9 funcref) (table funcref (elem {0} {2})) (global funcref (ref.func {1}))
      (elem 0 (i32.const 0) {1} {2}) (elem (table 0) (offset (i32.const 1)) func {0})
      (elem declare func {2}) (elem funcref (ref.func {2}) (item ref.func {1}))
      (export "f" ( func {2})) (export "t" (table 1)) (start {1})
      (func {stack} {memory} call (; 1 ;) {hexadecimal} (call_indirect 1 (i32.const 1))
        (return_call {1})))"""
    dialect = template.format(
        0, 1, 2, imports="", stack="print_stack", memory="print_memory", hexadecimal="0x0_2"
    )
    imports = '(import "wasp" "print_stack" (func)) (import "wasp" "print_memory" (func))'
    expected = template.format(
        2, 3, 4, imports=imports, stack="call 0", memory="call 1", hexadecimal=4
    )
    assert load(dialect).binary == wasmtime.wat2wasm(expected)


def test_implicit_type_indices_keep_their_meaning():
    module = load("(type (func)) (func (param f64)) (func (type 1) (free (i32.const 0)))")
    assert [str(function) for function in module.functions[1:]] == ["[f64] -> []"] * 2


def test_segments_may_name_their_memory_and_table():
    module = load("""(module (func) (export "m" (memory $0)) (memory $0 1) (table $0 2 funcref)
      (data $0 (i32.const 0) "a") (data $0 (i32.const 8) "b")
      (elem $0 (i32.const 0) 0) (elem $0 (i32.const 1) 0))""")
    assert [segment.content for segment in module.data] == [b"a", b"b"]
    assert len(module.elements) == 2


def test_segments_never_go_to_the_wrong_memory():
    with pytest.raises(InputError, match="duplicate"):
        load("(memory 1) (memory $b 1) (data $b (i32.const 0)) (data $b (i32.const 1))")


@pytest.mark.parametrize("name", ["compare_expr", "set_priority", "pop_priority"])
def test_other_instructions_are_refused_by_name(name):
    with pytest.raises(UnsupportedError, match=f"2:3: .*`{name}`"):
        load(f"(module (func\n ({name})))")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('(module (func sym_int32 "x" free oops))', "1:34: .*`oops`"),
        ("(module (func sym_int32 drop))", "1:15: .*needs the name"),
        ("(module (func print_stack call 7))", "1:27: unknown function 7"),
    ],
)
def test_errors_speak_of_the_original_text(text, message):
    with pytest.raises(InputError, match=message):
        load(text)
