import pytest

from tests.replaying import host, number, replay, returned
from wasmtrail.errors import InputError, UsageError
from wasmtrail.replay.guest import ConcreteGuest

COUNTER = "(global $n (mut i32) (i32.const 0))"


def appending(digit):
    """A body that appends a decimal digit to the counter, so that order and repeats show."""
    return f"(global.set $n (i32.add (i32.mul (global.get $n) (i32.const 10)) (i32.const {digit})))"


def exporting(*names):
    return "".join(f'(func (export "{name}"))' for name in names)


@pytest.mark.parametrize(
    ("names", "entry"),
    [
        (["f", "__original_main", "main", "_start"], "_start"),
        (["f", "__original_main", "main"], "main"),
        (["f", "__original_main"], "__original_main"),
        (["f"], "f"),
        (["_initialize", "__wasm_call_ctors", "f"], "f"),
    ],
)
def test_default_entry(names, entry):
    assert host(f"(module {exporting(*names)})").entry == entry


def test_one_function_under_two_names_is_the_only_one():
    assert host('(module (func (export "a") (export "b")))').calls == (0,)


def test_option_beats_invoke_and_invoke_beats_main():
    text = f'(module {exporting("main", "f", "g")}) (invoke "f")'
    assert host(text).entry == "f"
    assert host(text, entry="g").entry == "g"


def test_start_function_alone():
    text = '(module (func $s unreachable) (start $s) (func (export "f")))'
    assert (host(text).entry, host(text).calls) == (None, ())
    assert replay(text).outcome.kind == "unreachable"


def test_main_that_is_the_start_function_runs_once():
    text = f"""(module {COUNTER} (start $main)
      (func $main (export "main") (if (global.get $n) (then unreachable)) {appending(1)}))"""
    assert returned(replay(text)) == []
    assert replay(text, entry="main").outcome.kind == "unreachable"


@pytest.mark.parametrize(
    ("initializers", "entry", "trace"),
    [
        (["_initialize"], "f", 129),
        (["__wasm_call_ctors"], "f", 129),
        (["__wasm_call_ctors", "_initialize"], "f", 139),
        (["__wasm_call_ctors"], "_start", 19),
    ],
)
def test_constructors_run_once_between_start_and_entry(initializers, entry, trace):
    functions = (f'(func (export "{n}") {appending(d)})' for d, n in enumerate(initializers, 2))
    text = f"""(module {COUNTER} (func $s {appending(1)}) (start $s) {"".join(functions)}
      (func (export "{entry}") (result i32) {appending(9)} (global.get $n)))"""
    assert returned(replay(text, entry=entry)) == [trace]


def test_several_exports_are_listed():
    with pytest.raises(InputError, match=r"test\.wat: .*--entry.*'f', 'g'"):
        host(f"(module {exporting('f', 'g')})")


def test_a_long_list_of_exports_is_cut():
    with pytest.raises(InputError, match=r"'f19' and 80 more$"):
        host(f"(module {exporting(*(f'f{n}' for n in range(100)))})")


def test_nothing_to_run():
    with pytest.raises(InputError, match="nothing to run"):
        host("(module (func))")


@pytest.mark.parametrize(
    ("entry", "message"),
    [("h", "no function 'h'; its functions are 'f', 'g'"), ("m", "'m' is a memory")],
)
def test_bad_entry(entry, message):
    with pytest.raises(UsageError, match=message):
        host(f'(module (memory (export "m") 1) {exporting("f", "g")})', entry=entry)


ECHO = """(module (func (export "f") (param $x i32) (param f64 i64) (result i32 f64 i64)
  local.get 0 local.get 1 local.get 2))"""


def test_parameters_are_symbolic_unless_given():
    guest = ConcreteGuest()
    host(ECHO, arguments=(None, "1.5")).begin(guest)
    assert [(made.name, made.type) for made in guest.inputs] == [("x", "i32"), ("arg2", "i64")]
    replayed = replay(ECHO, -3, number("i64", 1 << 40), arguments=("sym", "1.5"))
    assert returned(replayed) == [-3, 1.5, 1 << 40]


def test_arguments_of_invoke_yield_to_given_ones():
    text = ECHO + '(invoke "f" (i32.const 1) (f64.const 2) (i64.const 3))'
    assert returned(replay(text)) == [1, 2.0, 3]
    assert returned(replay(text, arguments=("-0x10", 5, 6))) == [-16, 5.0, 6]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [((1, 2, 3, 4), r"takes \[i32 f64 i64\], but 4"), (("ten",), "parameter x of 'f': 'ten'")],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(UsageError, match=message):
        host(ECHO, arguments=arguments)


def test_arguments_for_no_entry():
    with pytest.raises(UsageError, match="start function"):
        host("(module (func) (start 0))", arguments=(1,))


def test_a_c_main_gets_no_symbolic_pointer():
    template = '(module (memory 1) (func (export "main") {} (result i32) local.get 1))'
    in_c = template.format("(param $argc i32) (param $argv i32)")
    assert returned(replay(in_c, 7, 8)) == [0]
    assert "argv" in host(in_c).assumptions[0]
    assert returned(replay(in_c, 7, 8, arguments=(None, None))) == [8]
    assert returned(replay(template.format("(param i32 i32)"), 7, 8)) == [8]


def test_externref_parameter_may_be_null_or_not():
    text = '(module (func (export "f") (param externref) (result i32) (ref.is_null (local.get 0))))'
    assert returned(replay(text, number("externref", 0))) == [1]
    assert returned(replay(text, number("externref", 9))) == [0]


def test_funcref_parameter_must_be_given():
    text = '(module (func (export "f") (param funcref) (result i32) (ref.is_null (local.get 0))))'
    with pytest.raises(UsageError, match="null"):
        host(text)
    assert returned(replay(text, arguments=("null",))) == [1]


@pytest.mark.parametrize(
    "commands", ['(invoke "f") (invoke "g")', f'(invoke "f") (module {exporting("g")})']
)
def test_no_call_of_a_script_is_left_out_silently(commands):
    script = f"(module {exporting('f', 'g')}) {commands}"
    with pytest.raises(InputError, match="several `invoke` commands"):
        host(script)
    assert host(script, entry="g").entry == "g"
