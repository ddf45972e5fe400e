"""Runs the manual's examples of harnesses and of host functions."""

import re

from tests.c_programs import needs_zig
from tests.replaying import named
from tests.support import ROOT, explore


def example(language, file="harnesses.md", from_heading="# "):
    page = (ROOT / "docs" / file).read_text().partition(from_heading)[2]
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
    exec(example("python", "api.md", "## Host functions in Python"), names)
    assert names["report"].complete
