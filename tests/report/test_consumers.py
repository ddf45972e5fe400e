"""What GitHub code scanning and genhtml 2.3 ask of our files."""

import json
import shutil
import subprocess
from collections import defaultdict

import pytest
import wasmtime

from tests.c_programs import needs_zig
from tests.support import explore

TWO_DIVISIONS = """(module
  (func (export "f") (param i32 i32)
    (drop (i32.div_u (i32.const 1) (local.get 0)))
    (drop (i32.div_u (i32.const 1) (local.get 1)))))"""
TRAPS_AT_ONCE = '(module (memory 0) (data (i32.const 0) "x") (func (export "f")))'


def run_of(folder, name, content):
    folder.mkdir()
    (folder / name).write_bytes(content)
    explore(folder / name, out=folder / "out")
    return json.loads((folder / "out" / "report.sarif").read_text())["runs"][0]


def fingerprints(run):
    return [each["partialFingerprints"]["primaryLocationLineHash"] for each in run["results"]]


@pytest.mark.parametrize("is_binary", [False, True])
@pytest.mark.parametrize(("text", "count"), [(TWO_DIVISIONS, 2), (TRAPS_AT_ONCE, 1)])
def test_sarif_has_all_that_github_requires(text, count, is_binary, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    name, content = ("m.wasm", wasmtime.wat2wasm(text)) if is_binary else ("m.wat", text.encode())
    run = run_of(tmp_path / "src", name, content)
    [rule] = run["tool"]["driver"]["rules"]
    for key in ("shortDescription", "fullDescription", "help"):
        assert 0 < len(rule[key]["text"]) <= 1000
    assert len(set(fingerprints(run))) == count
    for result in run["results"]:
        place = result["locations"][0]["physicalLocation"]
        assert place["artifactLocation"]["uri"] == f"src/{name}"
        region = place["region"]
        assert 1 <= region["startLine"] == region["endLine"]
        assert 1 <= region["startColumn"] < region["endColumn"]


def test_a_fingerprint_survives_a_move_of_its_line(tmp_path):
    moved = TWO_DIVISIONS.replace("(param i32 i32)", "(param i32 i32)\n    (nop)")
    before = run_of(tmp_path / "before", "m.wat", TWO_DIVISIONS.encode())
    after = run_of(tmp_path / "after", "m.wat", moved.encode())
    assert sorted(fingerprints(before)) == sorted(fingerprints(after))


AWKWARD = """\
#include <wasmtrail.h>
volatile int sink, zero;
int never(int x) { return x * sink; }
static int inlined(int x) {
  return x + sink;
}
int kept(int x) {
  return x - sink;
}
int (*volatile keep[])(int) = {never, kept};
int main() {
  int x = wasmtrail_i32();
  auto unused = [](int y) { return y + sink; };
  if (zero) keep[0] = unused;
  sink = inlined(x) + kept(x);
  if (x == 3) {
    sink = 1; keep[zero + 99999999](x); if (sink > 7) sink = zero;
  }
}
"""


@needs_zig
@pytest.mark.parametrize("level", ["-O0", "-O2"])
def test_lcov_passes_the_checks_of_genhtml(level, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "awkward.cpp").write_text(AWKWARD)
    explore("awkward.cpp", out="out", cflags=[level])
    records = defaultdict(list)
    for line in (tmp_path / "out" / "coverage.lcov").read_text().splitlines():
        records[line.partition(":")[0]].append(line.partition(":")[2].split(","))
    ran = {int(line): count == "1" for line, count in records["DA"]}
    taken = {int(line) for line, *_, count in records["BRDA"] if count == "1"}
    assert ran[17] and taken == {int(line) for line, *_ in records["BRDA"] if ran[int(line)]}
    entered = {name for count, name in records["FNDA"] if count == "1"}
    starts = sorted((int(line), name) for line, name in records["FN"])
    for (first, name), (end, _) in zip(starts, [*starts[1:], (100, "")], strict=True):
        assert (name in entered) == any(ran.get(line) for line in range(first, end)), name
    assert "main" in entered
    if shutil.which("genhtml"):
        command = ["genhtml", "--branch-coverage", "out/coverage.lcov", "-o", "html"]
        subprocess.run(command, check=True)
