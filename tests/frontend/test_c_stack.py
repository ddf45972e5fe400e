import pytest

from tests.c_programs import needs_zig
from tests.support import explore
from wasmtrail.frontend.c_stack import find_c_stack
from wasmtrail.frontend.load import load_program

FRAME = "(global.set 0 (local.tee $frame (i32.sub (global.get 0) (i32.const 1024))))"


def descending(pointer, data_at=None):
    """Takes 1 KiB of stack for each of `depth` calls, and one more."""
    data = "" if data_at is None else f'(data (i32.const {data_at}) "data")'
    return f"""(module {pointer} (memory 32) {data}
      (func $descend (param $depth i32) (local $frame i32)
        {FRAME}
        (i32.store (local.get $frame) (i32.const 1))
        (if (local.get $depth) (then (call $descend (i32.sub (local.get $depth) (i32.const 1)))))
        (global.set 0 (i32.add (local.get $frame) (i32.const 1024))))
      (func (export "main") (param $depth i32)
        (if (i32.le_u (local.get $depth) (i32.const 9)) (then (call $descend (local.get $depth))))))
    """


@pytest.mark.parametrize("engine", ["compiled", "interpreter"])
@pytest.mark.parametrize("name", ["$__stack_pointer", ""])
@pytest.mark.parametrize(
    ("data_at", "least_depth", "confirmer"), [(8704, 8, "wasmtime"), (4096, 4, "interpreter")]
)
def test_the_stack_ends_at_zero_or_at_the_data(engine, name, data_at, least_depth, confirmer):
    text = descending(f"(global {name} (mut i32) (i32.const 8704))", data_at)
    report, tests = explore(text, engine=engine)
    (finding,) = report.findings
    assert (finding.kind, finding.confirmed_by) == ("stack-exhausted", confirmer)
    assert "-z,stack-size=" in finding.message
    returning = {test.inputs[0].value for test in tests if test.outcome.kind == "return"}
    assert returning & set(range(10)) == set(range(least_depth))


def test_a_supplied_stack_ends_too():
    text = descending('(import "env" "__stack_pointer" (global (mut i32)))', 4096)
    assert explore(text)[0].verdict == "safe"
    report, _ = explore(text.replace("1024", "200000"))
    assert [finding.kind for finding in report.findings] == ["stack-exhausted"]


@pytest.mark.parametrize(
    "text",
    [
        descending("(global $budget (mut i32) (i32.const 8704))"),
        """(module (global (mut i32) (i32.const 8704)) (memory 1)
          (func (global.set 0 (i32.sub (global.get 0) (i32.const 16)))))""",
    ],
    ids=["another name", "a counter"],
)
def test_other_globals_are_no_stack_pointers(text):
    assert find_c_stack(load_program(text.encode(), "module").main) is None


@needs_zig
@pytest.mark.parametrize("flags", [[], ["-O2", "-s"]])
def test_c_has_8_mib_and_the_flag_raises_that(tmp_path, flags):
    source = tmp_path / "deep.c"
    source.write_text(
        """#include <wasmtrail.h>
        __attribute__((noinline)) int use(int count) {
          volatile char frame[1000000];
          __asm__("" :: "r"(frame));
          frame[0] = 1;
          return count > 1 ? use(count - 1) + frame[0] : 0;
        }
        int main(void) { return use(wasmtrail_i32() == 5 ? 9 : 8); }"""
    )
    report, _ = explore(source, cflags=flags)
    assert [(each.kind, each.inputs[0].value) for each in report.findings] == [
        ("stack-exhausted", 5)
    ]
    assert explore(source, cflags=[*flags, "-Wl,-z,stack-size=16777216"])[0].verdict == "safe"


@needs_zig
def test_c_recurses_as_deeply_as_on_linux(tmp_path):
    source = tmp_path / "deep.c"
    source.write_text(
        """int depth(int n) { return n ? 1 + depth(n - 1) : 0; }
        int main(void) { return 1 / (depth(150000) - 150000); }"""
    )
    assert [finding.kind for finding in explore(source)[0].findings] == ["divide-by-zero"]


@needs_zig
def test_it_is_confirmed_though_wasmtime_would_run_on_for_ever(tmp_path):
    source = tmp_path / "array.c"
    source.write_text(
        "int main(void) { volatile unsigned n = 1 << 28; int a[n]; for (;;) n = (unsigned)a; }"
    )
    report, _ = explore(source, timeout=60)
    assert [finding.kind for finding in report.findings] == ["stack-exhausted"]
