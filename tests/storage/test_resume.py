import json
import resource
import shutil
import signal
import subprocess
import threading
import time

import pytest

import wasmtrail
from tests.search.programs import (
    FACTORING,
    beside_an_easy_bug,
    counting_input,
    independent_branches,
    slow_tree,
)
from tests.support import command, explore, run_command
from wasmtrail.api import recorder
from wasmtrail.api.session import Session, Stopped
from wasmtrail.search.findings import confirmation
from wasmtrail.workers import coordinator, dispatcher

BITS = 9


def lines(folder):
    path = folder / "tests.jsonl"
    return path.read_text().splitlines() if path.exists() else []


def summary(folder):
    report = json.loads((folder / "report.json").read_text())
    findings = [(each["kind"], each["paths"], each["stack"]) for each in report["findings"]]
    # The SMT solver may choose other values for the bits that a path leaves open.
    tests = sorted(
        (test["path"], int(test["inputs"][0]["hex"], 16) % (1 << BITS), repr(test["outcome"]))
        for test in map(json.loads, lines(folder))
    )
    return report["complete"], report["paths"], report["coverage"], findings, tests


@pytest.fixture(scope="module")
def tree(tmp_path_factory):
    """A module, and the summary of exploring it in one go."""
    folder = tmp_path_factory.mktemp("tree")
    (folder / "tree.wat").write_text(slow_tree(BITS, 2_500_000))
    wasmtrail.explore(folder / "tree.wat", out=folder / "out", jobs=1)
    assert len(set(lines(folder / "out"))) == 1 << BITS
    return folder / "tree.wat", summary(folder / "out")


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_run_that_is_killed_and_resumed_ends_as_one_left_alone(tree, jobs, tmp_path):
    (module, expected), out = tree, tmp_path / "out"
    for start in (("--out", out), ("--resume", out)):
        enough = len(lines(out)) + 150
        with subprocess.Popen(command("explore", module, "--jobs", jobs, *start)) as process:
            while len(lines(out)) < enough and process.poll() is None:
                time.sleep(0.01)
            process.kill()
        assert start[0] == "--resume" or process.returncode == -signal.SIGKILL
    assert run_command("explore", "--resume", out, "--jobs", jobs).returncode == 1
    assert summary(out) == expected


def test_every_checkpoint_leads_to_the_same_end(tmp_path, monkeypatch):
    """Each is resumed beside all the tests, as if the run had been killed at its very end."""
    out, name, checkpoints = tmp_path / "out", "state/checkpoint.json", []
    with monkeypatch.context() as patch:
        patch.setattr(dispatcher, "_FIRST_SLICE_SECONDS", 0)

        def save(self, update, seconds_left):
            self._save(update)
            checkpoints.append((out / name).read_bytes())

        patch.setattr(recorder.Recorder, "save_if_due", save)
        explore(counting_input(3, 2), sym_stdin=100, out=out)

    def ending(report):
        paths = sorted(json.loads(line)["path"] for line in lines(out))
        return report.complete, report.paths, [each.paths for each in report.findings], paths

    expected = ending(wasmtrail.explore(resume=out))
    assert expected[:3] == (True, 8, [3]) and len(checkpoints) > 8
    for checkpoint in checkpoints[::-1]:
        (out / name).write_bytes(checkpoint)
        with monkeypatch.context() as patch:
            patch.setattr("wasmtrail.report.files.write_results", lambda *_: None)
            shutil.copy(out / "tests.jsonl", tmp_path / "tests")
            assert ending(wasmtrail.explore(resume=out)) == expected
            shutil.copy(tmp_path / "tests", out / "tests.jsonl")


def test_a_run_killed_before_its_first_checkpoint_starts_again(tmp_path, monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(recorder.Recorder, "_save", lambda *_: 1 / 0)
        explore(independent_branches(3), out=tmp_path)
    assert wasmtrail.explore(resume=tmp_path).paths == len(lines(tmp_path)) == 8


def test_a_stop_in_the_middle_of_a_checkpoint_loses_nothing(tmp_path, monkeypatch):
    session = Session(independent_branches(3).encode(), {"out": tmp_path})

    def interrupt(*_):
        monkeypatch.undo()
        assert session.is_deaf
        session.stopper.stop("interrupted")
        raise Stopped

    monkeypatch.setattr("wasmtrail.storage.checkpoint.encode", interrupt)
    assert [gap.reason for gap in session.run().incomplete] == ["interrupted"]
    assert wasmtrail.explore(resume=tmp_path).paths == len(lines(tmp_path)) == 8


def test_a_slow_replay_neither_holds_the_search_up_nor_loses_its_finding(tmp_path, monkeypatch):
    text = slow_tree(5, 1).removesuffix("(local.get $seen)))")
    text += "(i32.div_u (i32.const 1) (local.get $seen))))"
    run, has_left = confirmation.Rerunner.run, threading.Event()

    def slowly(self, kind, inputs, answers, seconds, should_stop):
        while kind == "divide-by-zero" and not should_stop():
            time.sleep(0.01)
        if should_stop():
            has_left.set()
        return run(self, kind, inputs, answers)

    with monkeypatch.context() as patch:
        patch.setattr(confirmation.Rerunner, "run", slowly)
        patch.setattr(coordinator, "_REPLAY_PAUSE_SECONDS", 0.05)
        report, _ = explore(text, out=tmp_path, fail_fast=True)
    assert [finding.kind for finding in report.findings] == ["unreachable"]
    assert any("divide-by-zero" in gap.message for gap in report.incomplete)
    assert has_left.wait(60)
    report = wasmtrail.explore(resume=tmp_path)
    assert {each.kind: each.paths for each in report.findings} == {
        "unreachable": 4,
        "divide-by-zero": 1,
    }
    assert (report.complete, report.paths, len(lines(tmp_path))) == (True, 32, 32)


def test_a_run_goes_on_in_steps_with_other_options(tree, tmp_path):
    (module, expected), out = tree, tmp_path / "out"
    assert wasmtrail.explore(module, out=out, max_paths=100, search="bfs", jobs=1).paths == 100
    assert wasmtrail.explore(resume=out, max_paths=50, snapshots="never", jobs=1).paths == 150
    for _ in range(2):
        wasmtrail.explore(module, resume=out, jobs=1)
        assert summary(out) == expected


def test_an_unsolved_branch_is_tried_again_and_reported_once(tmp_path):
    text = beside_an_easy_bug(FACTORING, hard_first=True)
    for folder in ("out", "resume"):
        report, _ = explore(text, solver_timeout=0.1, **{folder: tmp_path})
        assert [(gap.reason, gap.count) for gap in report.incomplete] == [("solver-timeout", 1)]
        assert report.paths == 3


def test_resuming_refuses_what_the_results_are_not_about(tmp_path):
    explore(independent_branches(3), out=tmp_path, max_paths=2)
    before = lines(tmp_path)
    with pytest.raises(wasmtrail.UsageError, match="different module"):
        explore(independent_branches(4), resume=tmp_path)
    with pytest.raises(wasmtrail.UsageError, match="was explored with"):
        explore(independent_branches(3), resume=tmp_path, args=[1])
    assert lines(tmp_path) == before


@pytest.mark.parametrize(
    "damage",
    [
        lambda saved: "",
        lambda saved: "[]",
        lambda saved: json.dumps({**saved, "format": 2}),
        lambda saved: json.dumps({**saved, "patches": [""], "units": [[[-1], "", 1, 0, None]]}),
        lambda saved: json.dumps({**saved, "patches": [""], "units": [[[1], "", 1, 0, None]]}),
        lambda saved: json.dumps({**saved, "units": [[[], "", 1 << 32, 0, None]]}),
        lambda saved: json.dumps({**saved, "units": [[[1 << 64], 1, 0, None]]}),
        lambda saved: json.dumps({**saved, "units": None}),
        lambda saved: json.dumps({**saved, "units": [[[], "0g", 1, 0, None]]}),
        lambda saved: json.dumps({**saved, "units": [[[], "000261", 1, 0, None]]}),
        lambda saved: json.dumps({**saved, "patches": ["0001" + "ff" * 9 + "02"]}),
        lambda saved: json.dumps({**saved, "patches": ["ffffffff7f0161"]}),
        lambda saved: json.dumps({**saved, "suspects": [7]}),
        lambda saved: json.dumps({**saved, "tests_length": 1 << 40}),
    ],
)
def test_a_damaged_checkpoint_is_refused(damage, tmp_path):
    explore(independent_branches(3), out=tmp_path, max_paths=2)
    path = tmp_path / "state" / "checkpoint.json"
    path.write_text(damage(json.loads(path.read_text())))
    with pytest.raises(wasmtrail.InputError):
        wasmtrail.explore(resume=tmp_path)


def test_a_full_disk_is_a_clear_error_and_the_run_can_go_on(tree, tmp_path):
    (module, expected), out = tree, tmp_path / "out"

    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (40_000, 40_000))

    result = run_command("explore", module, "--out", out, "--jobs", 1, preexec_fn=limit_files)
    assert result.returncode == 2
    assert str(out) in result.stderr and "Traceback" not in result.stderr
    assert all("outcome" in json.loads(line) for line in lines(out))
    wasmtrail.explore(resume=out, jobs=1)
    assert summary(out) == expected
