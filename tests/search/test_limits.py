import json
import signal
import subprocess
import sys
import time

import pytest

from tests.search.programs import (
    ENDLESS_DECISIONS,
    ENDLESS_DESCENT,
    ENDLESS_LOOP,
    ENDLESS_TERM,
    FACTORING,
    beside_an_easy_bug,
    independent_branches,
    low_bits,
)
from tests.support import command, explore
from wasmtrail.search import memory
from wasmtrail.search.tree import budgets

ORDERS = ["coverage", "dfs", "bfs", "random"]
MEASURE = """import resource, subprocess, sys
subprocess.run(sys.argv[1:])
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss, file=sys.stderr)"""


def reasons(report):
    return {gap.reason for gap in report.incomplete}


def measured(tmp_path, text, *options):
    """The report of a run of the command, and its peak memory in MiB."""
    (tmp_path / "module.wat").write_text(text)
    arguments = command("explore", tmp_path / "module.wat", "--json", "--jobs", 1, *options)
    # A child starts with its parent's peak, so the parent must be small.
    result = subprocess.run(
        [sys.executable, "-c", MEASURE, *arguments], capture_output=True, check=True
    )
    return json.loads(result.stdout), int(result.stderr.split()[-1]) / 1024


@pytest.fixture
def small_budgets(monkeypatch):
    monkeypatch.setattr(budgets, "_FIRST_QUERY_SECONDS", 0.05)


@pytest.mark.parametrize("hard_first", [True, False])
@pytest.mark.parametrize("search", ORDERS)
@pytest.mark.parametrize(
    "hard",
    [ENDLESS_LOOP, FACTORING, ENDLESS_DESCENT, ENDLESS_DECISIONS],
    ids=["loop", "factoring", "dive", "decisions"],
)
def test_a_hard_path_does_not_hide_an_easy_bug(hard, search, hard_first, small_budgets):
    text = beside_an_easy_bug(hard, hard_first=hard_first)
    report, _ = explore(text, search=search, fail_fast=True, timeout=60)
    assert [(finding.kind, finding.inputs[1].value) for finding in report.findings] == [
        ("unreachable", 77)
    ]
    assert reasons(report) == {"fail-fast"}


def test_a_long_path_is_not_hidden_by_the_many_that_branch_off_it():
    text = """(module (import "wasmtrail" "i32" (func $input (result i32)))
      (func (export "main") (local $turn i32)
        (loop $next (if (call $input) (then nop))
          (br_if $next (i32.ne (local.tee $turn (i32.add (local.get $turn) (i32.const 1)))
                               (i32.const 1500))))
        unreachable))"""
    report, _ = explore(text, fail_fast=True, timeout=60)
    assert [len(finding.inputs) for finding in report.findings] == [1500]


def test_an_endless_path_gets_no_more_than_its_share():
    endless = f"(if (i32.eqz (local.get $x)) (then {ENDLESS_LOOP}))"
    text = independent_branches(14).replace("(local $seen i32)", f"(local $seen i32) {endless}")
    report, _ = explore(text, max_paths=15_000)
    # Its first budget, and one retry with four times that.
    assert report.paths == 15_000 and report.stats.instructions < 300_000_000


@pytest.mark.parametrize("engine", ["compiled", "interpreter"])
def test_the_verdict_says_where_a_path_was_still_running(engine, monkeypatch):
    monkeypatch.setattr(budgets, "_FIRST_RUN_FUEL", 1)
    report, _ = explore(
        f'(module (func $stuck (export "main") {ENDLESS_LOOP}))', engine=engine, timeout=2
    )
    (gap,) = report.incomplete
    assert (report.verdict, report.paths) == ("incomplete", 0)
    assert (gap.reason, gap.location.function) == ("timeout", "stuck")


def test_a_query_past_its_time_limit_is_a_gap():
    report, _ = explore(beside_an_easy_bug(FACTORING, hard_first=True), solver_timeout=0.2)
    assert [finding.kind for finding in report.findings] == ["unreachable"]
    assert [(gap.reason, gap.count, gap.location.function) for gap in report.incomplete] == [
        ("solver-timeout", 1, "main")
    ]


@pytest.mark.parametrize("snapshots", ["auto", "never"])
def test_a_long_path_that_is_put_aside_is_finished_later(snapshots):
    text = independent_branches(2, body="(call $spin (i32.const 40_000_000))")
    report, tests = explore(text, snapshots=snapshots)
    assert report.verdict == "safe"
    assert low_bits(tests, 2) == [0, 1, 2, 3]
    assert report.stats.restarts + report.stats.snapshots.resumed > 4


def test_a_time_limit_ends_a_long_compilation(tmp_path):
    body = "local.get 0 local.get 0 i32.div_u local.set 0 " * 40_000
    text = f'(module (func (export "main") (param i32) {body}))'
    report, _ = measured(tmp_path, text, "--timeout", 1, "--no-cache")
    assert (report["paths"], [gap["reason"] for gap in report["incomplete"]]) == (0, ["timeout"])


def test_a_time_limit_ends_a_wait_for_the_module():
    arguments = command("explore", "/dev/stdin", "--json", "--timeout", 0.5)
    with subprocess.Popen(arguments, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        report = json.load(process.stdout)
    assert (process.returncode, report["incomplete"][0]["reason"]) == (3, "timeout")


@pytest.mark.parametrize("search", ORDERS)
def test_every_order_finds_every_path_and_repeats_itself(search):
    runs = [explore(independent_branches(7), search=search, seed=5)[1] for _ in range(2)]
    assert low_bits(runs[0], 7) == list(range(128))
    assert runs[0] == runs[1]


def test_the_seed_changes_a_random_search():
    runs = [explore(independent_branches(7), search="random", seed=seed)[1] for seed in (1, 2)]
    assert runs[0] != runs[1]


@pytest.mark.parametrize(("limit", "verdict"), [(15, "incomplete"), (16, "safe")])
def test_max_paths(limit, verdict):
    report, tests = explore(independent_branches(4), max_paths=limit)
    assert (report.paths, len(tests), report.verdict) == (limit, limit, verdict)


def test_coverage_counts_instructions_and_arms():
    text = """(module (func $f (export "f") (param i32)
      (if (i32.lt_u (local.get 0) (i32.const 0)) (then nop nop) (else nop))))"""
    (function,) = explore(text)[0].coverage
    assert (function.instructions, function.instructions_covered) == (7, 5)
    assert (function.function, function.branches, function.branches_covered) == ("f", 2, 1)


@pytest.mark.parametrize("search", ["bfs", "coverage"])
def test_branches_that_each_dirty_a_page_stay_under_the_memory_limit(search, tmp_path):
    dirty = "(memory.fill (i32.const {page}) (i32.const 1) (i32.const 65536))"
    text = independent_branches(24, body=dirty, declarations="(memory 24)")
    options = ["--max-memory", "200M", "--max-paths", 1200, "--snapshots", "always"]
    report, peak = measured(tmp_path, text, "--search", search, *options)
    assert (report["paths"], {gap["reason"] for gap in report["incomplete"]}) == (
        1200,
        {"max-paths"},
    )
    assert peak < 200
    assert search != "bfs" or report["stats"]["snapshots"]["evicted"] > 0


@pytest.mark.parametrize(
    "hard",
    [ENDLESS_TERM, "(memory.fill (i32.const 0) (i32.const 1) (i32.const 0xf0000000))"],
    ids=["terms", "fill"],
)
def test_a_path_that_outgrows_the_memory_limit_is_given_up_alone(hard, tmp_path):
    text = beside_an_easy_bug(hard, hard_first=True).replace("(module", "(module (memory 65536)")
    report, peak = measured(tmp_path, text, "--max-memory", "240M")
    assert (report["paths"], len(report["findings"])) == (2, 1)
    assert [(gap["reason"], gap["count"]) for gap in report["incomplete"]] == [("max-memory", 1)]
    assert peak < 240


def test_terms_of_finished_paths_are_freed_rather_than_anything_given_up(tmp_path):
    grow = """(local.set $n (i32.const 20000))
      (local.set $term (i32.add (local.get $x) (local.get $seen)))
      (loop $grow (local.set $term (i32.mul (local.get $term) (local.get $term)))
        (br_if $grow (local.tee $n (i32.sub (local.get $n) (i32.const 1)))))"""
    text = independent_branches(8, body=grow).replace(
        "(local $seen i32)", "(local $seen i32) (local $n i32) (local $term i32)"
    )
    report, peak = measured(tmp_path, text, "--max-memory", "200M")
    assert (report["verdict"], report["paths"]) == ("safe", 256)
    assert peak < 200


def test_what_the_caller_holds_does_not_count_towards_the_limit(monkeypatch):
    resident = memory.resident_bytes
    monkeypatch.setattr(memory, "resident_bytes", lambda: resident() + (64 << 30))
    fill = "(memory.fill (i32.const 0) (i32.const 1) (i32.const 0x4000000))"
    text = independent_branches(1, body=fill, declarations="(memory 1024)")
    assert [explore(text, max_memory=limit)[0].verdict for limit in (None, "1G")] == ["safe"] * 2


def test_four_gibibytes_that_are_barely_touched_take_little_memory(tmp_path):
    touch = "(i32.store offset=0xf0000000 (i32.const {page}) (local.get $x))"
    report, peak = measured(
        tmp_path, independent_branches(4, body=touch, declarations="(memory 65536)")
    )
    assert (report["verdict"], report["paths"]) == ("safe", 16)
    assert peak < 200


@pytest.mark.parametrize("jobs", [1, 2])
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_the_search_with_a_full_report(number, jobs, tmp_path):
    (tmp_path / "module.wat").write_text(beside_an_easy_bug(ENDLESS_LOOP, hard_first=False))
    out = tmp_path / "out"
    arguments = command("explore", tmp_path / "module.wat", "--json", "--out", out, "--jobs", jobs)
    with subprocess.Popen(arguments, stdout=subprocess.PIPE) as process:
        while (
            not (out / "tests.jsonl").exists() or (out / "tests.jsonl").read_text().count("\n") < 2
        ):
            assert process.poll() is None
            time.sleep(0.05)
        process.send_signal(number)
        report = json.load(process.stdout)
    assert (process.returncode, report["paths"], report["complete"]) == (1, 2, False)
    assert {gap["reason"] for gap in report["incomplete"]} == {"interrupted"}
    assert json.loads((out / "report.json").read_text()) == report
