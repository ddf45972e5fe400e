import gc
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import wasmtrail
from tests.search.programs import CONTRADICTION, independent_branches, low_bits
from tests.support import EXAMPLES, explore
from wasmtrail.runtime import Machine
from wasmtrail.search.findings import confirmation

DEMO = EXAMPLES / "demo.wat"
MAGIC = """(module (func (export "f") (param $x i32) (param $y i32)
  (if (i32.eq (local.get $x) (i32.const 0x04030201)) (then
    (if (i32.gt_u (local.get $y) (i32.const 9)) (then unreachable))))))"""


def test_the_public_names_exist():
    assert all(hasattr(wasmtrail, name) for name in wasmtrail.__all__)
    assert callable(wasmtrail.explore) and not hasattr(wasmtrail, "anything_else")


@pytest.mark.parametrize("source", [DEMO, str(DEMO), [DEMO], DEMO.read_bytes()], ids=type)
def test_a_source_is_a_path_a_list_or_content(source):
    report = wasmtrail.explore(source)
    assert (report.verdict, report.paths) == ("bugs", 4)


@pytest.mark.parametrize(
    ("source", "options"),
    [
        (7, {}),
        ([], {}),
        ("(module)", {}),
        (DEMO, {"colour": True}),
        (DEMO, {"args": "12"}),
        (DEMO, {"engine": "fast"}),
        (DEMO, {"jobs": True}),
        (DEMO, {"timeout": True}),
        (DEMO, {"out": "a\0b"}),
        (DEMO, {"functions": {"name": print}}),
        (DEMO, {"functions": {("env", "f"): print}, "jobs": 2}),
    ],
)
def test_misuse_is_a_usage_error(source, options):
    with pytest.raises(wasmtrail.UsageError):
        wasmtrail.explore(source, **options)


def test_an_exception_from_on_test_ends_the_exploration():
    with pytest.raises(ZeroDivisionError):
        wasmtrail.explore(DEMO, on_test=lambda test: 1 / 0)


def test_assert_safe_fails_with_the_readable_finding():
    assert wasmtrail.assert_safe(DEMO, args=[1, 1]).paths == 1
    with pytest.raises(AssertionError, match=r"(?s)assertion.*x = 3.*Wasmtime"):
        wasmtrail.assert_safe(DEMO, args=[None, 4], max_paths=3)
    with pytest.raises(AssertionError, match="incomplete"):
        wasmtrail.assert_safe(independent_branches(2).encode(), max_paths=1)


def test_assert_safe_fails_if_the_assumptions_leave_no_path():
    with pytest.raises(AssertionError, match="contradict"):
        wasmtrail.assert_safe(CONTRADICTION.encode())


def test_a_finding_that_does_not_reproduce_is_a_gap(monkeypatch):
    returns = confirmation.Rerun("wasmtime", wasmtrail.Outcome("return"), "", (), b"", b"")
    monkeypatch.setattr(confirmation.Rerunner, "run", lambda *_: returns)
    report = wasmtrail.explore(DEMO)
    assert (report.verdict, [gap.reason for gap in report.incomplete]) == (
        "incomplete",
        ["unconfirmed"],
    )


def test_seeds_run_first_and_change_no_path(tmp_path):
    seeds = [(0x04030201, 77), (5, 6), (7, 8), (0x04030201, 3)]
    for number, seed in enumerate(seeds):
        (tmp_path / str(number)).write_bytes(b"".join(each.to_bytes(4, "little") for each in seed))
    report, tests = explore(MAGIC, seeds=tmp_path)
    assert [tuple(each.value for each in test.inputs) for test in tests] == [*seeds[:2], seeds[3]]
    assert report.complete and {test.path for test in tests} == {
        test.path for test in explore(MAGIC)[1]
    }


def test_earlier_results_serve_as_seeds(tmp_path):
    _, first = explore(independent_branches(4), search="random", out=tmp_path)
    assert explore(independent_branches(4), seeds=tmp_path)[1] == first


def test_two_threads_do_not_disturb_each_other():
    def job(bits):
        assert wasmtrail.explore(DEMO, cache=False).paths == 4
        return low_bits(explore(independent_branches(bits))[1], bits)

    with ThreadPoolExecutor(2) as threads:
        sizes = [3, 9, 4, 8, 5, 7] * 3
        assert list(threads.map(job, sizes)) == [list(range(1 << bits)) for bits in sizes]


@pytest.mark.parametrize("engine", ["compiled", "interpreter"])
def test_the_machine_is_freed_without_waiting_for_the_collector(engine, monkeypatch, tmp_path):
    alive = []

    class Counted(Machine):
        def __init__(self):
            super().__init__()
            alive.append(None)

        def __del__(self):
            alive.pop()

    monkeypatch.setattr("wasmtrail.search.running.runner.Machine", Counted)
    gc.disable()
    try:
        explore(
            independent_branches(2, body="(call $spin (i32.const 2))"), engine=engine, out=tmp_path
        )
        assert not alive
    finally:
        gc.enable()


def test_calls_leave_no_descriptor_thread_or_child(tmp_path):
    script = f"""
import os, threading, wasmtrail
for number, jobs in enumerate((1, 2, 2)):
    wasmtrail.explore({str(DEMO)!r}, jobs=jobs, out=str(number))
    for thread in set(threading.enumerate()) - {{threading.main_thread()}}:
        thread.join(60)
    children = open(f"/proc/self/task/{{os.getpid()}}/children").read().split()
    print(len(os.listdir("/proc/self/fd")), threading.active_count(), len(children))"""
    result = subprocess.run(
        [sys.executable, "-c", script], check=True, capture_output=True, cwd=tmp_path
    )
    (counts,) = set(result.stdout.splitlines())
    assert counts.endswith(b" 1 0")


def test_repeated_calls_do_not_leak_memory():
    script = f"""
import gc, wasmtrail
from wasmtrail.search.memory import resident_bytes
sizes = []
for count in (30, 100):
    for _ in range(count):
        assert wasmtrail.explore({str(DEMO)!r}, cache=False).verdict == "bugs"
    gc.collect()
    sizes.append(resident_bytes())
print(sizes[1] - sizes[0])"""
    growth = int(
        subprocess.run([sys.executable, "-c", script], check=True, capture_output=True).stdout
    )
    assert growth < 100 * 15_000
