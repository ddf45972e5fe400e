"""A `safe` says how much of the user's own code ran, and warns if most of it did not."""

import json
import re
from pathlib import Path

import pytest

from tests.c_programs import needs_zig
from tests.support import explore, run_command
from wasmtrail.frontend.load import load_program
from wasmtrail.report import wording
from wasmtrail.results import Reach
from wasmtrail.search import reach

# Each line that has code says whether it runs.
PROGRAM = """#include <stdio.h>
int dropped(int x) { // no
  x += 1; // no
  x *= 3; // no
  x ^= 5; // no
  return x; // no
}
int never_called(int x) { // no
  x -= 1; // no
  return x; // no
}
int main(void) { // yes
  if (getchar() > 300) // yes
    return never_called(1); // no
  return printf("%d", 1); // yes
} // yes
"""


def with_idle_function(additions):
    """The entry has 2 instructions, and the other function 1 and 2 for each addition."""
    idle = "(i32.const 0)" + " (i32.const 1) (i32.add)" * additions
    return f"""(module (func $idle (result i32) {idle})
      (func (export "f") (param i32) (drop (local.get 0))))"""


@needs_zig
def test_lines_count_also_where_the_linker_dropped_them(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("program.c").write_text(PROGRAM)
    covered, total = PROGRAM.count("// yes"), PROGRAM.count("//")
    share = f"{100 * covered // total}%"

    result = run_command("explore", "program.c", "--sym-stdin", 1, "--json", "--out", "out")
    assert json.loads(result.stdout)["reach"] == {
        "unit": "lines",
        "covered": covered,
        "total": total,
        "never_ran": ["dropped", "never_called"],
    }
    assert result.returncode == 0
    assert re.search(rf"warning: Most of .*{share}.*: dropped, never_called\.", result.stderr)
    assert re.search(rf"Lines covered</dt><dd><[^>]*>{share}", Path("out/report.html").read_text())
    assert f"LF:{total}\nLH:{covered}\n" in Path("out/coverage.lcov").read_text()


def test_without_dwarf_instructions_count_and_half_is_enough():
    most, _ = explore(with_idle_function(0))
    assert (most.reach, wording.warnings(most)) == (Reach("instructions", 2, 3), [])
    assert wording.summary(most).endswith("; 66% of your 3 instructions ran")
    least, _ = explore(with_idle_function(1))
    assert least.reach == Reach("instructions", 2, 5, ("idle",))
    assert wording.warnings(least)[0].endswith("never ran: idle.")


def test_a_large_function_that_never_ran_is_estimated_and_not_decoded(monkeypatch):
    monkeypatch.setattr(reach, "layout_of", None)
    program = load_program(with_idle_function(20_000).encode(), "module")
    monkeypatch.setattr(reach, "_MOST_BYTES_DECODED", 0)
    assert reach.measure_reach(program, ()).total == pytest.approx(40_003, rel=0.3)
    assert reach.measure_reach(program, (), deadline=0) is None
