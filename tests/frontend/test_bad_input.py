import subprocess
import sys

import pytest
import wasmtime

from tests.support import wasmtime_config
from wasmtrail.errors import InputError, UnsupportedError
from wasmtrail.frontend import limits
from wasmtrail.frontend.load import is_c_source, load_module, read_file


def assemble(text):
    return bytes(wasmtime.wat2wasm(text))


def refusal(data, kind=InputError):
    with pytest.raises(InputError) as caught:
        load_module(data.encode() if isinstance(data, str) else data, "m")
    assert type(caught.value) is kind
    assert str(caught.value).isprintable()
    return caught.value


def test_files_that_cannot_be_read(tmp_path):
    (tmp_path / "empty").touch()
    for name, cause in [
        ("gone", "no such"),
        (".", "directory"),
        ("empty", "empty"),
        ("empty/x", "read"),
    ]:
        with pytest.raises(InputError, match=cause):
            read_file(tmp_path / name)


def test_a_huge_file_is_refused_unread(tmp_path):
    with open(tmp_path / "huge", "wb") as file:
        file.truncate(limits.MAX_FILE_BYTES + 1)
    with pytest.raises(UnsupportedError, match="256 MiB"):
        read_file(tmp_path / "huge")


@pytest.mark.parametrize(
    ("name", "data", "expected"),
    [
        ("a.c", b"int main() {}", True),
        ("A.CPP", b"int main() {}", True),
        ("a.c", "int main() {}".encode("utf-16"), True),
        ("a.txt", b"#include <stdio.h>", True),
        ("a.wat", b"hello", False),
        ("a.c", b"\0asm\1\0\0\0", False),
        ("a.c", b"\xef\xbb\xbf ;; text\n(module)", False),
        ("a.c", "(module)".encode("utf-16-be"), False),
    ],
)
def test_content_tells_c_from_webassembly(name, data, expected):
    assert is_c_source(name, data) is expected


@pytest.mark.parametrize(
    ("data", "cause", "position"),
    [
        (b"", "empty", None),
        (b" ;; nothing\n", "no module", None),
        (b"\x7fELF\2\1\1\0", "not WebAssembly", None),
        (b"<html>", "not WebAssembly", None),
        (b"\0asm\2\0\0\0", "version", "0x4"),
        (b"(module\n (func nop", "cut short", "1:1"),
        (b'(module\n (data "ab', "cut short", "2:8"),
        (b"(module (; (; ;) )", "cut short", "1:9"),
        (b"(module))", "closes nothing", "1:9"),
        (b"(module)\nfunc", "not `func`", "2:1"),
        (b"(module\n\t(func get_local 0))", "`get_local`", "2:8"),
        (b"(module (func" + b" " * 600 + b"oops))", "`oops`", "1:614"),
        (b"(module (; a\nb ;) (func call $gone))", "$gone", "2:17"),
        ('(module (data "漢字") (func oops))', "`oops`", "1:27"),
        ("(module\u00a0)", "NO-BREAK SPACE", "1:8"),
    ],
)
def test_malformed_input(data, cause, position):
    error = refusal(data)
    assert cause in error.cause
    assert error.position == position


def test_a_binary_cut_anywhere_says_so():
    binary = assemble('(module (func (export "f") (result i32) i32.const 1))')
    whole_modules = (8, 15)  # After the header, and after the type section.
    for size in set(range(1, len(binary))) - set(whole_modules):
        error = refusal(binary[:size])
        assert "cut short" in error.cause
        assert error.position == hex(size)


@pytest.mark.parametrize(
    "marked",
    [
        "(func) (func i32.const 1 i64.const 2\n ^i32.add drop)",
        '(func (import "a" "b")) (func (drop (^i32.add (i32.const 1) (f32.const 2))))',
        "(func (^if (i64.const 1) (then)))",
        "(func (if (i32.const 1) (then nop) (else (block (loop (^br 9))))))",
        "(func (result i32) (if (i32.const 1) (then) (else)) (i64.const 1)^)",
        "(func block (result i32) ^end)",
        '(func (drop (sym_int32 "x")) (^sym_assume (f32.const 1)))',
        "(global i32 (i32.const 0)) ^(global i32 (f32.const 0))",
        '(func (export "a")) (func ^(export "a"))',
        "(func (param i32)) ^(start 0)",
        '(memory (data "a")) ^(data (memory 3) (i32.const 0))',
        "^(memory 2 1)",
        "(func) ^(func (type 7))",
    ],
)
def test_an_invalid_text_is_reported_at_the_caret(marked):
    before, after = f"(module\n{marked})".split("^")
    lines = before.split("\n")
    assert refusal(before + after).position == f"{len(lines)}:{len(lines[-1]) + 1}"


def test_an_ill_typed_binary_names_the_function_and_the_offset():
    binary = assemble('(module (import "a" "b" (func)) (func $sum f32.const 0 i64.popcnt drop))')
    error = refusal(binary)
    assert error.cause == "type mismatch: expected i64, found f32, in function sum"
    assert error.position == hex(binary.index(b"\x7b\x1a"))


def test_names_in_messages_cannot_control_the_terminal():
    assert "\\x1b[2J" in refusal(r'(func (export "\1b[2J") (export "\1b[2J"))').cause


@pytest.mark.parametrize("encode", [str.encode, assemble])
@pytest.mark.parametrize(
    ("text", "features"),
    [
        ("(type (shared (struct)))", "shared-everything threads"),
        ("(memory 1) (func unreachable memory.discard)", "memory control"),
        (
            "(rec (type (descriptor 1) (struct)) (type (describes 0) (struct)))",
            "custom descriptors",
        ),
        ("(func unreachable i64.add128 drop drop)", "wide arithmetic"),
        ("(memory 1 (pagesize 1))", "custom page sizes"),
        ("(type (func)) (type (cont 0))", "stack switching"),
        (
            "(memory 1 (pagesize 1)) (type (func)) (type (cont 0))",
            "stack switching, custom page sizes",
        ),
    ],
)
def test_unsupported_features_are_named(encode, text, features):
    error = refusal(encode(f"(module {text})"), UnsupportedError)
    assert error.cause.split(": ")[1].split(", in function")[0] == features
    assert error.position.startswith("0x" if encode is assemble else "1:")
    with pytest.raises(wasmtime.WasmtimeError):
        wasmtime.Module.validate(wasmtime.Engine(wasmtime_config()), assemble(f"(module {text})"))


@pytest.mark.parametrize("encode", [str.encode, assemble])
def test_a_component_is_refused(encode):
    assert "component" in refusal(encode("(component)"), UnsupportedError).cause


def test_the_configuration_runs_what_is_supported():
    text = """(module (memory 1) (memory 1) (table 1 externref)
      (global i32 (i32.add (i32.const 1) (i32.const 2)))
      (func (param v128) (result i32 i32) (return_call 0 (local.get 0))))"""
    wasmtime.Module(wasmtime.Engine(wasmtime_config()), load_module(text.encode(), "m").binary)


@pytest.mark.parametrize(("opening", "closing"), [("block ", "end "), ("(loop ", ")")])
def test_deep_nesting(opening, closing):
    def nested(depth, inside=""):
        return f"(module (func {opening * depth}{inside} {closing * depth}))"

    assert len(load_module(nested(10_000).encode(), "m").code[0].decode().instructions) == 20_001
    assert refusal(nested(10_000, "\ndrop")).position == "2:1"
    assert "100,000" in refusal(nested(limits.MAX_NESTING + 1), UnsupportedError).cause


@pytest.mark.parametrize(
    ("template", "largest", "limit"),
    [
        (lambda n: f"(table {n} funcref)", 10_000_000, "10,000,000"),
        (
            lambda n: f'(import "a" "b" (table {n} funcref)) (table 1 funcref)',
            9_999_999,
            "10,000,000",
        ),
        (lambda n: f"(memory {n}) (memory 1)", 65_535, "65,536"),
        (lambda n: f"(func (param i32) (local {'i32 ' * n}))", 49_999, "50,000"),
    ],
)
def test_limits_are_exact(template, largest, limit):
    load_module(template(largest).encode(), "m")
    assert limit in refusal(template(largest + 1), UnsupportedError).cause


def test_loading_does_not_import_the_wasmtime_package():
    program = (
        "import sys; from wasmtrail.frontend.load import load_module;"
        "load_module(b'(module)', 'm'); sys.exit('wasmtime' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", program], check=True)
