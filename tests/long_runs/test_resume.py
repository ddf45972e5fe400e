import json
import resource
import signal
import subprocess
import time

import pytest

import wasmtrail
from tests.long_runs.programs import FACTORING, beside_an_easy_bug, independent_branches, slow_tree
from tests.support import command, explore, run_command

BITS = 10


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
        enough = len(lines(out)) + 300
        with subprocess.Popen(command("explore", module, "--jobs", jobs, *start)) as process:
            while len(lines(out)) < enough and process.poll() is None:
                time.sleep(0.01)
            process.kill()
        assert start[0] == "--resume" or process.returncode == -signal.SIGKILL
    assert run_command("explore", "--resume", out, "--jobs", jobs).returncode == 1
    assert summary(out) == expected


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
        lambda saved: json.dumps({**saved, "units": [[[-1], 1, 0, None]]}),
        lambda saved: json.dumps({**saved, "units": [[[1 << 64], 1, 0, None]]}),
        lambda saved: json.dumps({**saved, "units": [[[], 1 << 32, 0, None]]}),
        lambda saved: json.dumps({**saved, "units": None}),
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
        resource.setrlimit(resource.RLIMIT_FSIZE, (60_000, 60_000))

    result = run_command("explore", module, "--out", out, "--jobs", 1, preexec_fn=limit_files)
    assert result.returncode == 2
    assert str(out) in result.stderr and "Traceback" not in result.stderr
    assert all("outcome" in json.loads(line) for line in lines(out))
    wasmtrail.explore(resume=out, jobs=1)
    assert summary(out) == expected
