import json
import shutil
from contextlib import closing
from importlib.util import find_spec

import pytest
import wasmtime

from tests.report.conftest import GATE
from tests.report.samples import DETAILS, PROGRAM, REPORT
from tests.support import explore
from wasmtrail.frontend.load import load_module
from wasmtrail.report.disassembly import disassemble
from wasmtrail.report.files import rewrite_reports
from wasmtrail.report.listing import Listing
from wasmtrail.report.sarif import render_sarif
from wasmtrail.report.sources import Sources
from wasmtrail.storage.folder import ResultFolder

SIGN = """\
#include <wasmtrail.h>
int unused(int x) { return x + 1; }
int (*volatile keep)(int) = unused;
int main(void) {
    int x = wasmtrail_i32();
    if (x > 10) {
        if (x < 5)
            keep(x);
        return 100 / (x - 20);
    }
    return 0;
}
"""


def listing_of(path, text=None, **options):
    folder = ResultFolder.open(path)
    report = folder.report()
    sources = Sources(report.module, text and {report.module: text})
    return Listing(folder.program(), report, folder.details(), sources, **options)


def states(sheet):
    return {number: line.state for number, line in sheet.lines.items()}


def test_the_lines_of_a_text_module(results):
    assert states(listing_of(results).files["my gate.wat"]) == {
        **dict.fromkeys((2, 3, 9), "missed"),
        **dict.fromkeys((5, 6, 11), "covered"),
        7: "partial",
    }


def test_text_that_is_not_the_modules_is_not_used(results):
    listing = listing_of(results, GATE.replace("i32.div_u", "i32.add"))
    (sheet,) = listing.disassembled
    missed = [sheet.text[n - 1].strip() for n, state in states(sheet).items() if state == "missed"]
    assert (sheet.name, missed) == ("gate", ["call $never", "drop"])


def test_a_deadline_cuts_the_listing_short(results):
    listing = listing_of(results, deadline=0)
    assert (listing.is_cut_short, listing.files) == (True, {})


def test_the_disassembly_assembles_to_the_same_code():
    fields = """(memory 1) (memory 1) (table 1 funcref) (table 1 funcref)
        (global (mut i64) (i64.const 0)) (data "") (elem func 0)"""
    function = """(func (param i32) (result i32) (local f64 v128)
        i32.const -5 i64.load8_s 1 offset=70000 global.set 0
        f32.const -nan:0x7 drop f32.const 0.1 drop f64.const -0x1p-1074 local.set 1
        i32.const 0 v128.const i32x4 1 2 3 -4 local.get 2
        i8x16.shuffle 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 31 v128.load16_lane offset=2 7
        i8x16.extract_lane_u 3 call 0 i32.const 0 call_indirect 1 (param i32) (result i32)
        if (result i32) loop block i32.const 0 br_table 1 0 1 end end i32.const 1
        else ref.null extern ref.is_null end
        i32.const 0 i32.const 0 memory.init 1 0
        i32.const 0 i32.const 0 i32.const 0 table.copy 1 0
        ref.func 0 drop i64.const -1 return_call 1)
        (func (param i64) (result i32) unreachable)"""
    original = load_module(f"(module {fields} {function})".encode(), "m")
    lines = [text for index in (0, 1) for _, text in disassemble(original, index, "f{}".format)]
    again = load_module(bytes(wasmtime.wat2wasm(f"(module {fields} {' '.join(lines)})")), "m")
    assert again.code[0].decode() == original.code[0].decode()


def test_sarif(results):
    log = json.loads((results / "report.sarif").read_text())
    (run,) = log["runs"]
    (result,) = run["results"]
    assert (log["version"], result["ruleId"]) == ("2.1.0", "divide-by-zero")
    assert run["tool"]["driver"]["rules"][result["ruleIndex"]]["id"] == "divide-by-zero"
    assert "y = 0" in result["message"]["text"]
    assert result["locations"][0]["physicalLocation"] == {
        "artifactLocation": {"uri": "my%20gate.wat"},
        "region": {"startLine": 11, "startColumn": 6, "endLine": 11, "endColumn": 15},
    }
    assert not (results / "coverage.lcov").exists()


def test_sarif_points_at_a_byte_of_a_binary(tmp_path):
    binary = wasmtime.wat2wasm(GATE)
    (tmp_path / "gate.wasm").write_bytes(binary)
    explore(tmp_path / "gate.wasm", out=tmp_path / "out", entry="gate")
    log = json.loads((tmp_path / "out" / "report.sarif").read_text())
    place = log["runs"][0]["results"][0]["locations"][0]["physicalLocation"]
    assert place["artifactLocation"]["uri"] == (tmp_path / "gate.wasm").as_uri()
    assert binary[place["region"]["byteOffset"]] == 0x6E  # i32.div_u


def test_sarif_messages_hold_no_links_or_placeholders():
    (run,) = render_sarif(REPORT, Listing(PROGRAM, REPORT, DETAILS, Sources("")))["runs"]
    notifications = run["invocations"][0]["toolExecutionNotifications"]
    for each in (run["results"][0], notifications[0]):
        assert "{{0}} [a] (b)" in each["message"]["text"]


@pytest.mark.skipif(not find_spec("ziglang"), reason="the C toolchain is not installed")
def test_c_is_reported_by_line_even_when_the_source_is_gone(tmp_path, monkeypatch):
    project = tmp_path / "project"
    project.mkdir()
    monkeypatch.chdir(project)
    (project / "sign.c").write_text(SIGN)
    explore("sign.c", out="../out", cflags=["-O0"])
    out = tmp_path / "out"
    names = ("coverage.lcov", "report.sarif")
    first = [(out / name).read_text() for name in names]
    records = first[0].splitlines()
    assert [each for each in records if each.startswith("SF:")] == ["SF:sign.c"]
    assert {"DA:2,0", "DA:7,1", "DA:8,0", "DA:9,1", "FNDA:0,unused", "FNDA:1,main"} <= {*records}
    assert sorted(each[-1] for each in records if each.startswith("BRDA:7,")) == ["0", "1"]

    monkeypatch.chdir(tmp_path)
    shutil.rmtree(project)
    with closing(ResultFolder.open(out)) as folder:
        rewrite_reports(folder)
    assert [(out / name).read_text() for name in names] == first
    assert "keep(x);" in (out / "report.html").read_text()
