"""Results that another build wrote.

The folders `format-1-*` come from wasmtrail 0.1.0, and must never be changed. Each holds its C
source, was stripped of DWARF, and was stopped by `--max-paths`.
"""

import json
import shutil
import subprocess
import sys
from itertools import product
from pathlib import Path

import pytest

import wasmtrail
from tests.search.programs import independent_branches
from tests.support import explore, run_command
from wasmtrail.api import recorder
from wasmtrail.version import fingerprint
from wasmtrail.workers import coordinator

HERE = Path(__file__).parent


def stored(folder):
    return [json.loads(line) for line in (folder / "tests.jsonl").read_text().splitlines()]


def copy_of(name, tmp_path):
    """With digests that no build makes, whatever this one has in common with 0.1.0."""
    folder = shutil.copytree(HERE / f"format-1-{name}", tmp_path / "out")
    tests = folder / "tests.jsonl"
    text = tests.read_text()
    for number, test in enumerate(stored(folder)):
        text = text.replace(test["path"], f"{number:016x}")
    tests.write_text(text)
    return folder, stored(folder)


def disown(folder, **changes):
    path = folder / "state" / "checkpoint.json"
    path.write_text(json.dumps({**json.loads(path.read_text()), "fingerprint": "x", **changes}))


def check_heap_results(folder, before, report):
    """Each of four inputs is above 10 or not, and three that are overflow the block."""
    tests = stored(folder)
    sides = sorted(tuple(int(each["value"]) > 10 for each in test["inputs"]) for test in tests)
    assert sides == list(product((False, True), repeat=4)) and tests[: len(before)] == before
    assert (report.complete, report.paths) == (True, 16)
    assert [(each.kind, each.paths) for each in report.findings] == [("heap-overflow", 5)]


@pytest.mark.parametrize("name", ["heap", "fuzz"])
def test_released_results_replay(name, tmp_path):
    folder, tests = copy_of(name, tmp_path)
    replayed = run_command("replay", folder, "--finding", 0)
    assert (replayed.returncode, replayed.stderr) == (1, "")
    assert "heap-overflow" in replayed.stdout
    assert tests[1]["outcome"]["kind"] == "return"
    replayed = run_command("replay", folder, "--test", 1)
    assert (replayed.returncode, replayed.stderr) == (0, "")


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_released_search_of_a_heap_program_is_finished(jobs, tmp_path):
    folder, before = copy_of("heap", tmp_path)
    check_heap_results(folder, before, wasmtrail.explore(resume=folder, jobs=jobs))


def test_a_released_search_of_a_fuzz_target_is_finished(tmp_path):
    def case(test):
        data, length = bytes.fromhex(test["inputs"][0]["hex"]), int(test["inputs"][1]["value"])
        return length, sum(data[:length].startswith(prefix) for prefix in (b"a", b"ab"))

    folder, before = copy_of("fuzz", tmp_path)
    report = wasmtrail.explore(resume=folder, jobs=1)
    tests = stored(folder)
    assert tests[: len(before)] == before
    assert len(set(map(case, tests))) == len(tests) == report.paths and report.complete
    assert {(3, 2), (4, 2)} & set(map(case, tests))
    assert [(each.kind, each.paths) for each in report.findings] == [("heap-overflow", 1)]


def test_the_limit_counts_only_new_paths_and_builds_may_change_at_each_step(tmp_path):
    folder, before = copy_of("heap", tmp_path)
    for paths in (11, 13, 15):
        assert wasmtrail.explore(resume=folder, jobs=1, max_paths=2).paths == paths
        if paths == 13:
            disown(folder)
    check_heap_results(folder, before, wasmtrail.explore(resume=folder, jobs=1))


def test_a_stop_while_the_stored_tests_are_run_loses_nothing(tmp_path, monkeypatch):
    folder, before = copy_of("heap", tmp_path)
    save = recorder.Recorder._save

    def save_and_die(self, update, seconds_left):
        save(self, update)
        if update.checkpoint().inherited.studied == 4:
            raise ZeroDivisionError

    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(coordinator, "_WAIT_SECONDS", 0)
        patch.setattr(recorder.Recorder, "save_if_due", save_and_die)
        wasmtrail.explore(resume=folder, jobs=1)
    check_heap_results(folder, before, wasmtrail.explore(resume=folder, jobs=1))


def test_a_new_check_reports_on_paths_that_have_tests(tmp_path):
    module, folder = HERE / "format-1-heap" / "state" / "module-0.wasm", tmp_path / "out"
    assert explore(module, out=folder, heap_checks=False)[0].verdict == "safe"
    program = folder / "state" / "program.json"
    program.write_text(program.read_text().replace('"heap_checks": false', '"heap_checks": true'))
    disown(folder)
    before = stored(folder)
    check_heap_results(folder, before, wasmtrail.explore(resume=folder, jobs=1))


def test_gaps_are_not_doubled(tmp_path):
    text = """(module (import "env" "other" (func $other))
        (func (export "f") (param i32) (if (local.get 0) (then (call $other)))))"""
    first, _ = explore(text, out=tmp_path)
    disown(tmp_path)
    again = wasmtrail.explore(resume=tmp_path)
    assert again.incomplete == first.incomplete and again.paths == 1
    assert [(gap.reason, gap.count) for gap in again.incomplete] == [("unknown-import", 1)]


def test_the_same_build_goes_on_without_running_a_test_again(tmp_path):
    explore(independent_branches(3), out=tmp_path)
    first = json.loads((tmp_path / "report.json").read_text())["stats"]["instructions"]
    assert wasmtrail.explore(resume=tmp_path).stats.instructions == first


def test_the_fingerprint_follows_the_sources_and_not_their_place(tmp_path):
    package = Path(wasmtrail.__file__).parent
    copy = shutil.copytree(package, tmp_path / "copy", ignore=shutil.ignore_patterns("*.so"))

    def of_copy():
        code = (
            f"from runpy import *; print(run_path({str(copy / 'version.py')!r})['fingerprint']())"
        )
        return subprocess.check_output([sys.executable, "-c", code], text=True).strip()

    assert of_copy() == fingerprint()
    with next(copy.rglob("*.hpp")).open("a") as file:
        file.write("\n")
    assert of_copy() != fingerprint()
