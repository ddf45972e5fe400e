import struct

import pytest

from wasmtrail.errors import InputError, UnsupportedError
from wasmtrail.frontend.load import load_program
from wasmtrail.frontend.module import Invocation
from wasmtrail.results import Value

LIBRARY = '(module $library (memory (export "m") 1) (func (export "g"))) (register "lib")'
MAIN = '(module $main (import "lib" "g" (func)) (func (export "f") (param i32)))'
WRITER = '(module (import "lib" "m" (memory 1)) (data (i32.const 0) "x"))'
CALL = '(invoke $main "f" (i32.const 1))'


def load(text):
    return load_program(text.encode(), "s.wast")


@pytest.mark.parametrize(
    "text",
    [
        '(module (func (export "f")))',
        '(func (export "f"))',
        '(@note (module)) (module $m (@name "m") (func (export "f")))',
        r'(module quote "(func (export \"f\")" ")")',
        r'(module $m quote "(module (func (export \"f\")))")',
        r'(module binary "\00asm\01\00\00\00" "\01\04\01\60\00\00\03\02\01\00"'
        r' "\07\05\01\01f\00\00\0a\04\01\02\00\0b")',
    ],
)
def test_forms_of_a_module(text):
    assert load(text)[1:] == ((), None, 0)
    program = load(f'{text} (invoke "\\66")')
    assert (list(program.main.exports), program.invocation) == (["f"], Invocation("f", ()))


def test_arguments():
    program = load("""(module (func (export "f") (param i32 i64 f32 f64 v128 externref)))
      (invoke "f" (i32.const -1) (i64.const 0x1_0) (f32.const -nan:0x1) (f64.const 0x1.8p1)
        (v128.const i32x4 1 2 3 4) (ref.null extern))""")
    assert program.invocation.arguments == (
        Value("i32", b"\xff" * 4),
        Value("i64", struct.pack("<q", 16)),
        Value("f32", struct.pack("<I", 0xFF800001)),
        Value("f64", struct.pack("<d", 3.0)),
        Value("v128", struct.pack("<4i", 1, 2, 3, 4)),
        Value("externref", bytes(4)),
    )


@pytest.mark.parametrize("wrapper", ["{}", "(assert_return {})", '(assert_trap {} "oops")'])
def test_the_first_call_of_the_main_module_is_taken(wrapper):
    first = wrapper.format('(invoke "f" (i32.const 7))')
    invalid = '(assert_invalid (module (func drop)) "type mismatch")'
    program = load(f"{LIBRARY} {MAIN} {invalid} {first} {CALL}")
    assert [(name, list(module.exports)) for name, module in program.libraries] == [
        ("lib", ["m", "g"])
    ]
    assert program.invocation == Invocation("f", (Value("i32", b"\7\0\0\0"),))


def test_the_main_module_is_the_one_named_or_else_the_last():
    modules = '(module $a (func (export "a"))) (module (func (export "b")))'
    assert list(load(modules).main.exports) == ["b"]
    assert list(load(f'{modules} (invoke $a "a")').main.exports) == ["a"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f'{LIBRARY} {MAIN} (invoke $library "g") {CALL}', "calling a registered module"),
        (f"{LIBRARY} {WRITER} {MAIN} {CALL}", "could change"),
        (f"{LIBRARY} {MAIN} {WRITER} {CALL}", "could change"),
        (f'{LIBRARY} (assert_trap {WRITER} "oops") {MAIN}', "could change"),
        (f'{LIBRARY} (register "again") {MAIN}', "twice"),
        ('(module) (input "other.wast")', "`input`"),
        ("(module definition)", "`module definition`"),
        ('(func (export "f") (param externref)) (invoke "f" (ref.extern 1))', "must be null"),
        ('(module quote "(memory 1 (pagesize 1))")', "custom page sizes"),
    ],
)
def test_what_cannot_be_honoured_is_refused(text, cause):
    with pytest.raises(UnsupportedError, match=cause):
        load(text)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ('(invoke "gone")', "2:1: the module exports no function 'gone'"),
        ('(invoke "f")', r"2:1: 'f' takes \[i32\], but is given \[\]"),
        ('(invoke "f" (i32.const 0x100000000))', "2:13: expected a constant"),
        ('(invoke "f" (i32.add (i32.const 1) (i32.const 2)))', "2:13: expected a constant"),
        ('(invoke $gone "f")', r"2:9: no earlier module is named \$gone"),
        ("(invoke)", "2:1: `invoke` needs"),
        ("(register lib)", "2:11: expected a name"),
        ('(module binary "\\00asm")', "2:1: the module is cut short"),
        ('(module quote "(func oops)")', r"2:1: .*`oops` \(at 1:7 of the quote module\)"),
    ],
)
def test_mistakes_are_placed(command, message):
    with pytest.raises(InputError, match=message):
        load(f"{MAIN}\n{command}")
