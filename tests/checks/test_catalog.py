"""A check or a finding kind needs only its class and its row to work everywhere."""

import json
import subprocess
import sys

import pytest

from tests.support import ROOT
from wasmtrail.catalog.finding_kinds import FINDING_KINDS, name_of_trap
from wasmtrail.runtime import Trap

PROGRAM = """(module (func $gets) (func (export "f") (param $x i32) (result i32)
  (if (i32.eq (local.get $x) (i32.const 7)) (then (call $gets)))
  (if (i32.eq (local.get $x) (i32.const 9)) (then (return (i32.const 42))))
  (i32.const 0)))"""
ADDED = [
    ("banned-calls", "banned-call", 7, "gets was called", "A banned function can be called"),
    ("error-codes", "error-code", 9, "the entry returned 42", "The entry can return an error"),
]


def run(*arguments):
    command = [sys.executable, "-m", "tests.checks.added_check", *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, cwd=ROOT, check=False)
    return done.returncode, " ".join((done.stdout + done.stderr).split())


@pytest.fixture
def program(tmp_path):
    (path := tmp_path / "program.wat").write_text(PROGRAM)
    return path


@pytest.mark.parametrize("fuzz", ["off", "only"])
@pytest.mark.parametrize("added", ADDED, ids=lambda added: added[0])
def test_an_added_check_is_searched_confirmed_reported_and_replayed(program, added, fuzz):
    check, kind, value, message, meaning = added
    out = program.parent / "out"
    options = "--checks", check, "--fuzz", fuzz, "--fail-fast", "--jobs", 1, "--timeout", 100
    code, text = run("explore", program, *options, "--out", out)
    assert code == 1
    assert all(each in text for each in (kind, message, f"x = {value}", "reference interpreter"))
    sarif = json.loads((out / "report.sarif").read_text())["runs"][0]
    [rule] = sarif["tool"]["driver"]["rules"]
    assert (rule["id"], rule["shortDescription"]["text"]) == (kind, meaning)
    code, text = run("replay", out)
    assert code == 1
    assert f"{kind} {message}" in text
    assert "differs" not in text


def test_an_added_check_is_offered_and_is_off_until_asked_for(program):
    assert "hangs,banned-calls,error-codes;" in run("explore", "--help")[1].replace(" ", "")
    assert "banned-calls, error-codes, all or none" in run("explore", program, "--checks", "x")[1]
    code, text = run("explore", program, "--jobs", 1)
    assert code == 0
    assert "calls of banned functions, error codes; --checks all adds" in text


def test_each_trap_that_is_a_finding_has_one_row():
    names = [kind.name for kind in FINDING_KINDS]
    assert len(names) == len(set(names))
    limits = {Trap.ENDLESS_WAIT, Trap.ALLOCATION_LIMIT, Trap.BLOCK_TOO_LARGE, Trap.HEAP_FULL}
    without_row = {trap for trap in Trap if name_of_trap(trap) not in names}
    assert without_row == {*limits, Trap.REJECTED, Trap.UNDEFINED_INPUT}
