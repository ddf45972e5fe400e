import json
import random
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import wasmtime

from tests.c_programs import build_rust, build_text, line_with, needs_zig, run
from tests.support import EXAMPLES
from wasmtrail.frontend.load import load_module
from wasmtrail.frontend.source_map import SourceMap
from wasmtrail.frontend.source_map.demangle import demangle
from wasmtrail.results import Frame
from wasmtrail.toolchains import build

INLINED = """#include <stdlib.h>
#include <wasmtrail.h>
int dropped(int x) { return x * x / (x + 3); }
static inline __attribute__((always_inline)) void check(int x) {
  if (x == 3)
    abort();
}
__attribute__((noinline)) int middle(int x) {
  check(x + 1);
  return x;
}
int main(void) { return middle(wasmtrail_i32()) + 1; }
"""


@pytest.fixture(autouse=True)
def in_empty_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def stack_of(binary, *values, **options):
    """Where the program traps in Wasmtime: the source map, every frame, and the user's frames."""
    source_map = SourceMap(load_module(binary, "program"))
    frames = [
        frame
        for call in run(binary, *values, **options).outcome.frames
        for frame in source_map.frames(call.func_index, call.module_offset)
    ]
    own = [frame for frame in frames if source_map.is_user_code(frame)]
    return source_map, frames, [(frame.function, frame.file, frame.line) for frame in own]


def user_functions(binary):
    module = load_module(binary, "program")
    source_map = SourceMap(module)
    indices = filter(source_map.is_user_function, range(len(module.functions)))
    return {source_map.function_name(index) for index in indices}


@needs_zig
@pytest.mark.parametrize("flags", ["-O0", "-O2", "-O0 -g -gdwarf-5", "-O2 -gdwarf-5"])
def test_inlined_calls_are_frames(flags):
    binary = build_text(INLINED, "é x.c", cflags=flags.split())
    _, frames, own = stack_of(binary, 2)
    assert own == [("check", "é x.c", 6), ("middle", "é x.c", 9), ("main", "é x.c", 12)]
    assert (frames[0].function, frames[1].column) == ("abort", 5)
    assert user_functions(binary) == {"middle", "main"}


@needs_zig
def test_files_elsewhere_are_absolute(tmp_path, monkeypatch):
    binary = build_text(INLINED)
    Path("below").mkdir()
    monkeypatch.chdir("below")
    for module in (binary, build([Path("../program.c")])):
        assert stack_of(module, 2)[2][0] == ("check", str(tmp_path / "program.c"), 6)


@needs_zig
def test_without_debug_information_names_decide():
    _, _, own = stack_of(build_text(INLINED, cflags=["-g0"]), 2)
    assert own == [("middle", None, None), ("main", None, None)]


@needs_zig
def test_a_stripped_module_has_indices():
    _, frames, _ = stack_of(build_text(INLINED, cflags=["-s"]), 2)
    assert re.fullmatch(r"func\[\d+\]", frames[0].function)
    assert frames[-1].function == "_start"


@needs_zig
def test_lines():
    module = load_module(build_text(INLINED), "program")
    [middle] = [index for index, name in module.function_names.items() if name == "middle"]
    rows = SourceMap(module).lines(middle)
    assert rows == sorted(rows)
    assert {file for _, file, _ in rows} == {"program.c"}
    assert {line for _, _, line in rows} == {5, 6, 8, 9, 10}
    assert all(module.code[middle].start <= row[0] < module.code[middle].end for row in rows)


@needs_zig
def test_cpp():
    binary = build([EXAMPLES / "calculator.cpp"])
    _, _, own = stack_of(binary, b"10/")
    source = EXAMPLES / "calculator.cpp"
    assert own[0] == ("Calculator::apply(char)", str(source), line_with(source, "The bug"))
    assert {name.partition("(")[0] for name in user_functions(binary)} == {
        "main",
        *(f"Calculator::{name}" for name in ("apply", "evaluate", "Calculator", "~Calculator")),
    }


@pytest.mark.parametrize(
    ("flags", "line"),
    [("-g", 9), ("-g -Copt-level=1 -Csymbol-mangling-version=v0", 9), ("-Cdebuginfo=0", None)],
)
def test_rust(tmp_path, flags, line):
    binary = build_rust(EXAMPLES / "packet.rs", tmp_path / "packet.wasm", *flags.split())
    assert run(binary, stdin=b"\3abc").outcome == 0
    _, frames, own = stack_of(binary, stdin=b"\4abc")
    assert own[0] == ("packet::checksum", line and str(EXAMPLES / "packet.rs"), line)
    assert "core::panicking::panic_fmt" in [frame.function for frame in frames]


@needs_zig
@pytest.mark.skipif(shutil.which("llvm-symbolizer") is None, reason="needs llvm-symbolizer")
@pytest.mark.parametrize("version", ["-gdwarf-4", "-gdwarf-5"])
def test_every_instruction_agrees_with_llvm(version):
    binary = build([EXAMPLES / "parser.c"], cflags=["-O2", version])
    Path("parser.wasm").write_bytes(binary)
    module = load_module(binary, "parser.wasm")
    source_map = SourceMap(module)
    [main] = filter(source_map.is_user_function, module.code)
    offsets = [instruction.offset for instruction in module.code[main].decode().instructions]
    addresses = [hex(offset - module.code_section_offset) for offset in offsets]
    command = ["llvm-symbolizer", "--output-style=JSON", "--obj=parser.wasm", *addresses]
    answers = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    assert max(len(answer["Symbol"]) for answer in answers) == 3
    for offset, answer in zip(offsets, answers, strict=True):
        expected = [(frame["Line"], frame["Column"]) for frame in answer["Symbol"]]
        assert [(f.line or 0, f.column or 0) for f in source_map.frames(main, offset)] == expected


@needs_zig
@pytest.mark.parametrize("version", ["-gdwarf-4", "-gdwarf-5"])
def test_damaged_debug_information_degrades(version):
    module = load_module(build_text(INLINED, cflags=["-O2", version]), "program")
    sections = sorted(name for name in module.custom_sections if name.startswith(".debug"))
    own = list(filter(SourceMap(module).is_user_function, module.code))
    generator = random.Random(1)
    located = set()
    for _ in range(400):
        name = generator.choice(sections)
        data = bytearray(module.custom_sections[name])
        for _ in range(generator.randint(1, 4)):
            start = generator.randrange(len(data))
            damage = generator.choice(
                [generator.randbytes(1), b"\0", b"\xff" * 4, b"\0\xff\xff\xff\x7f"]
            )
            data[start : start + len(damage)] = damage
        if generator.random() < 0.1:
            del data[generator.randrange(len(data)) :]
        damaged = {**module.custom_sections, name: bytes(data)}
        source_map = SourceMap(module._replace(custom_sections=damaged))
        for index in own:
            source_map.is_user_function(index)
            assert source_map.lines(index) == sorted(source_map.lines(index))
            for offset in range(*module.code[index][:2]):
                for frame in source_map.frames(index, offset):
                    assert frame.function
                    source_map.is_user_code(frame)
                    located.add(frame.line is not None)
    assert located == {True, False}


def test_names_without_debug_information():
    text = """(module (import "env" "log" (func))
                (func $named (export "ignored"))
                (func (export "first") (export "second")) (func))"""
    source_map = SourceMap(load_module(bytes(wasmtime.wat2wasm(text)), "program"))
    names = [source_map.function_name(index) for index in range(4)]
    assert names == ["env.log", "named", "first", "func[3]"]
    assert source_map.frames(3, 70) == (Frame("func[3]", 70),)
    assert source_map.lines(1) == []


def test_a_plain_module_imports_no_heavy_library():
    script = """if True:
        import sys
        from wasmtrail.frontend.load import load_module
        from wasmtrail.frontend.source_map import SourceMap
        source_map = SourceMap(load_module(b"(module (func $f))", "program"))
        assert source_map.is_user_code(source_map.frames(0, 23)[0])
        assert not {"elftools", "demangle"} & sys.modules.keys()"""
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize(
    ("symbol", "readable", "is_user_code"),
    [
        ("parse", "parse", True),
        ("free_list", "free_list", True),
        ("memcpy", "memcpy", False),
        ("__assert_fail", "__assert_fail", False),
        ("_Z99short", "_Z99short", True),
        ("_ZN6Parser5parseEPKc", "Parser::parse(char const*)", True),
        ("_Znwm", "operator new(unsigned long)", False),
        ("_ZNSt3__14swapB8ne220108IiEEvRT_S2_", "void std::swap<int>(int&, int&)", False),
        ("_Z4makeIiESt6vectorIT_Ev", "std::vector<int> make<int>()", True),
        ("_ZN4core9panicking5panic17h0123456789abcdefE", "core::panicking::panic", False),
        ("_RNvCs1234_7mycrate5parse", "mycrate::parse", True),
        (
            "_$LT$app..Id$u20$as$u20$core..fmt..Debug$GT$::fmt::h0123456789abcdef",
            "<app::Id as core::fmt::Debug>::fmt",
            True,
        ),
        (
            "_ZN42_$LT$$RF$T$u20$as$u20$core..fmt..Debug$GT$3fmt17h0123456789abcdefE",
            "<&T as core::fmt::Debug>::fmt",
            False,
        ),
    ],
)
def test_symbols(symbol, readable, is_user_code):
    assert demangle(symbol) == readable
    source_map = SourceMap(load_module(b"(module)", "program"))
    assert source_map.is_user_code(Frame(readable, 0)) == is_user_code
