"""Runs the examples of docs/harnesses.md."""

import re

from tests.c_programs import needs_zig
from tests.replaying import named
from tests.support import ROOT, explore


def example(language):
    page = (ROOT / "docs" / "harnesses.md").read_text()
    (code,) = re.findall(rf"```{language}\n(.*?)```", page, re.DOTALL)
    return code


def test_text_example():
    report, _ = explore(example("wat"))
    assert (report.paths, named(report.findings[0].inputs)) == (2, [("symbol_0", 33)])


@needs_zig
def test_c_example(tmp_path):
    source = tmp_path / "example.c"
    source.write_text(example("c"))
    (finding,) = explore(source)[0].findings
    assert (finding.kind, named(finding.inputs)) == ("assertion", [("key", b"ok")])


def test_python_example():
    names = {}
    exec(example("python"), names)
    assert names["report"].complete
