"""Runs the commands in examples/README.md."""

import json
import re
from pathlib import Path

import pytest

from tests.c_programs import line_with, needs_rust, needs_zig
from tests.support import EXAMPLES, run_command

MANUAL = (EXAMPLES / "README.md").read_text()
ROWS = re.findall(r"^\| `wasmtrail (explore .*?)` \|.*\| `([a-z-]+)`", MANUAL, re.MULTILINE)
NEEDS = {".wat": (), ".rs": needs_rust}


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
    assert {file.name for file in EXAMPLES.glob("*.*")} - named == {"README.md"}


@pytest.mark.parametrize(
    ("command", "kind"),
    [
        pytest.param(*row, marks=NEEDS.get(Path(row[0].split()[1]).suffix, needs_zig))
        for row in ROWS
    ],
)
def test_the_planted_bug_is_the_only_finding(command, kind):
    finding, name = only_finding(command, EXAMPLES), command.split()[1]
    assert finding["kind"] == kind
    if not name.endswith(".wat"):
        assert lines_in(finding, name)[0] == line_with(EXAMPLES / name, "The bug")
