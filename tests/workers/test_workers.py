import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import wasmtrail
from tests.search.programs import (
    ENDLESS_DESCENT,
    ENDLESS_LOOP,
    FACTORING,
    beside_an_easy_bug,
    independent_branches,
    low_bits,
    slow_tree,
)
from tests.support import explore
from wasmtrail.search.partial_result import PartialResult
from wasmtrail.workers import dispatcher, processes
from wasmtrail.workers.connection import WorkerLost
from wasmtrail.workers.processes import ProcessConnection

BITS = 9
TREE = slow_tree(BITS, 2_000_000).encode()


def summary(report, tests):
    assert low_bits(tests, BITS) == list(range(1 << BITS))
    findings = [(finding.kind, finding.place, finding.paths) for finding in report.findings]
    return report.complete, report.paths, findings, report.coverage, {test.path for test in tests}


@pytest.fixture(scope="module")
def alone():
    report, tests = explore(TREE)
    assert [finding.paths for finding in report.findings] == [1 << (BITS - 3)]
    return summary(report, tests)


def explore_and(action, workers=2, **options):
    """Does `action` when the first test comes in."""
    tests = []

    def on_test(test):
        if not tests:
            action()
        tests.append(test)

    report = wasmtrail.explore(TREE, on_test=on_test, **options)
    assert report.stats.workers == workers
    return summary(report, tests)


def own_workers():
    threads = Path("/proc/self/task").glob("*/children")
    children = [pid for listing in threads for pid in listing.read_text().split()]
    return [
        int(pid) for pid in children if b"import serve" in Path(f"/proc/{pid}/cmdline").read_bytes()
    ]


@pytest.mark.parametrize("search", ["coverage", "bfs"])
def test_two_workers_find_what_one_does(alone, search):
    assert explore_and(lambda: None, jobs=2, search=search) == alone
    assert not own_workers()


def test_a_killed_worker_loses_nothing(alone):
    assert explore_and(lambda: os.kill(own_workers()[0], signal.SIGKILL), jobs=2) == alone


def test_work_that_no_worker_survives_is_a_gap_that_can_be_resumed(monkeypatch, tmp_path):
    def die_of_work(connection, task):
        if task.units:
            raise WorkerLost
        return PartialResult()

    monkeypatch.setattr(ProcessConnection, "run", die_of_work)
    report, _ = explore(independent_branches(3), jobs=2, out=tmp_path)
    assert (report.paths, [gap.reason for gap in report.incomplete]) == (0, ["worker-lost"])
    report = wasmtrail.explore(resume=tmp_path, jobs=1)
    assert (report.verdict, report.paths) == ("safe", 8)


@pytest.mark.parametrize("jobs", [None, 2])
def test_the_search_goes_on_if_workers_cannot_start(jobs, monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "executable", str(tmp_path / "absent"))
    monkeypatch.setattr(dispatcher, "_SHARE_AFTER_SECONDS", 0)
    report, tests = explore(independent_branches(12), jobs=jobs)
    assert (report.verdict, low_bits(tests, 12)) == ("safe", list(range(1 << 12)))


def test_an_error_in_a_worker_is_raised(monkeypatch):
    sabotage = "from wasmtrail.search.running.runner import Runner; Runner.advance = None; serve()"
    monkeypatch.setattr(processes, "_CHILD", processes._CHILD.replace("serve()", sabotage))
    with pytest.raises(wasmtrail.EngineError, match=r"(?s)a worker failed.*TypeError"):
        explore(independent_branches(3), jobs=2)
    assert not own_workers()


def test_units_share_the_long_way_that_leads_to_them(tmp_path):
    prefix = "(local $seen i32) (call $spin (i32.const 30_000_000))"
    text = independent_branches(6).replace("(local $seen i32)", prefix)
    before = explore(text, out=tmp_path, max_paths=8, search="bfs")[0].stats.restarts
    report = wasmtrail.explore(resume=tmp_path, jobs=1)
    assert (report.verdict, report.paths, report.stats.restarts) == ("safe", 64, before + 1)


def test_workers_stop_at_exactly_max_paths():
    report, tests = explore(independent_branches(12), jobs=2, max_paths=777)
    assert (report.paths, len(set(low_bits(tests, 12))), report.complete) == (777, 777, False)


@pytest.mark.parametrize(
    "hard", [ENDLESS_LOOP, FACTORING, ENDLESS_DESCENT], ids=["loop", "factoring", "dive"]
)
def test_a_hard_path_does_not_hide_an_easy_bug_from_workers(hard):
    report, _ = explore(
        beside_an_easy_bug(hard, hard_first=True), jobs=2, search="dfs", fail_fast=True, timeout=60
    )
    assert [finding.kind for finding in report.findings] == ["unreachable"]


def test_a_small_job_stays_in_one_process():
    assert explore(independent_branches(3), jobs=None)[0].stats.workers == 1


@pytest.fixture
def cluster(tmp_path):
    """A real scheduler's address, the processes of it and two workers, and a way to add more."""
    distributed = pytest.importorskip("distributed", reason="the cluster extra is not installed")
    contact = tmp_path / "scheduler.json"
    local = [
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
        "--scheduler-file",
        contact,
    ]

    def start(role, *options):
        arguments = [sys.executable, "-m", f"distributed.cli.dask_{role}", *local, *options]
        running.append(subprocess.Popen(arguments, cwd=tmp_path, stderr=subprocess.DEVNULL))

    def add_workers(count, *options):
        with distributed.Client(scheduler_file=contact, set_as_default=False) as client:
            before = len(client.nthreads())
            for _ in range(count):
                start("worker", "--no-nanny", "--nthreads", "1", *options)
            client.wait_for_workers(before + count, timeout=120)
            return client.scheduler.address

    running = []
    try:
        start("scheduler", "--port", "0")
        while not contact.exists():
            assert running[0].poll() is None
            time.sleep(0.1)
        yield add_workers(2), running, add_workers
    finally:
        for process in running:
            process.kill()
            process.wait()


def test_a_cluster_finds_what_one_worker_does_also_as_it_falls_apart(alone, cluster):
    address, (scheduler, worker, _), _ = cluster
    assert explore_and(lambda: None, cluster=address) == alone
    assert explore_and(worker.kill, cluster=address) == alone
    assert explore_and(scheduler.kill, cluster=address, workers=1) == alone


OTHER_BUILD = """
import pathlib, wasmtrail.version
def fingerprint(): return "other"
wasmtrail.version.fingerprint = fingerprint
from wasmtrail.workers import worker
worker.Worker.perform = lambda *_: pathlib.Path("performed").touch()
"""


def test_a_worker_with_other_code_is_refused_whenever_it_joins(alone, cluster, tmp_path):
    address, (_, *workers), add_workers = cluster
    (tmp_path / "other.py").write_text(OTHER_BUILD)

    def replace_the_workers():
        add_workers(1, "--preload", tmp_path / "other.py")
        for worker in workers:
            worker.kill()

    assert explore_and(replace_the_workers, cluster=address) == alone
    assert not (tmp_path / "performed").exists()
    with pytest.raises(wasmtrail.UsageError, match="has other code"):
        explore(TREE, cluster=address)
