"""Runs the commands in examples/README.md."""

import json
import re
import shutil

import pytest

from tests.c_programs import build_rust, line_with, needs_zig
from tests.support import EXAMPLES, run_command

MANUAL = (EXAMPLES / "README.md").read_text()
ROWS = re.findall(r"^\| `wasmtrail (explore .*?)` \|.*\| `([a-z-]+)`", MANUAL, re.MULTILINE)


def only_finding(command, directory):
    done = run_command(*command.split(), "--json", cwd=directory)
    assert done.returncode == 1, done.stderr
    report = json.loads(done.stdout)
    [finding] = report["findings"]
    assert report["complete"], report["incomplete"]
    return finding


def lines_in(finding, name):
    return [frame["line"] for frame in finding["stack"] if frame["file"] == name]


def test_the_manual_has_a_command_for_each_example():
    named = {command.split()[1] for command, _ in ROWS}
    assert {file.name for file in EXAMPLES.glob("*.[cw][pa]*")} <= named
    assert {file.name for file in EXAMPLES.glob("*.c")} <= named


@pytest.mark.parametrize(
    ("command", "kind"),
    [pytest.param(*row, marks=() if ".wat" in row[0] else needs_zig) for row in ROWS],
)
def test_the_planted_bug_is_the_only_finding(command, kind):
    finding, name = only_finding(command, EXAMPLES), command.split()[1]
    assert finding["kind"] == kind
    if not name.endswith(".wat"):
        assert lines_in(finding, name)[0] == line_with(EXAMPLES / name, "The bug")


def test_rust(tmp_path):
    source = shutil.copy(EXAMPLES / "packet.rs", tmp_path)
    flags = re.search(r"^rustc --target \S+ (.*) packet\.rs$", MANUAL, re.MULTILINE)[1]
    build_rust(source, tmp_path / "packet.wasm", *flags.split())
    command = re.search(r"^wasmtrail (explore packet.*)$", MANUAL, re.MULTILINE)[1]
    finding = only_finding(command, tmp_path)
    assert "range end index 5 out of range for slice of length 4" in finding["message"]
    assert lines_in(finding, "packet.rs")[0] == line_with(EXAMPLES / "packet.rs", "packet[1..")
