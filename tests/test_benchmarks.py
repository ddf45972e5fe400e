"""The benchmarks' programs have the paths they claim, and the runner judges soundly. No timing."""

import json
from itertools import product

import pytest

from benchmarks import cases, contenders, results
from benchmarks.__main__ import main
from benchmarks.expressions import expression
from benchmarks.figures import Figure
from benchmarks.path_counts import orderings, removals
from benchmarks.process import BenchmarkError
from benchmarks.results import Comparison, Run
from benchmarks.targets import Target, target_rows
from tests.support import explore
from wasmtrail.toolchains.compilers import find_clang, find_zig

needs_c = pytest.mark.skipif(not (find_zig() or find_clang()), reason="there is no C toolchain")

SMALL = [
    cases.btree(2, 2),
    cases.btree(40, 1),  # Three levels, so that inner nodes split and merge.
    cases.EVALUATORS[0],
    cases.quicksort(8, 2),
    cases.quicksort(5, 3, 25_000),
    cases.collection("array", 4, removals(4, 3)),
    cases.collection("list", 4, 24),
    cases.collection("slist", 4, 16),
    cases.collection("deque", 3, 64),
    cases.collection("ring", 5, 32),
    cases.collection("tree", 4, 24),
    cases.prefix(1000),
    cases.parser(5),
    *(cases.kernel(name, 1) for name in cases.KERNEL_ROUNDS["-O2"] | cases.CALL_ROUNDS["-O2"]),
    cases.CHECKSUM,
    cases.FLOATS,
    cases.DEMO,
]


@needs_c
@pytest.mark.parametrize("case", SMALL, ids=lambda case: case.name)
def test_paths_and_verdict(case, tmp_path):
    report, _ = explore(case.module(tmp_path))
    assert (report.paths, report.verdict, report.complete) == (case.paths, case.verdict, True)


@needs_c
def test_coverage_reaches_the_deep_bug_and_dfs_does_not(tmp_path):
    module = cases.DEEP_BUG.module(tmp_path)
    found = {
        order: [f.kind for f in explore(module, search=order, max_paths=300)[0].findings]
        for order in ("coverage", "dfs")
    }
    assert found == {"coverage": ["divide-by-zero"], "dfs": []}


@needs_c
def test_plain_wasmtime_runs_a_kernel_and_its_check(tmp_path):
    case = cases.kernel("hashing", 1)
    assert contenders.plain_wasmtime(case, case.module(tmp_path)).paths == 1
    wrong = case._replace(defines={**case.defines, "DIGEST": 0})
    with pytest.raises(BenchmarkError, match="exit code"):
        contenders.plain_wasmtime(wrong, wrong.module(tmp_path))


def test_the_largest_btree_has_the_published_number_of_paths():
    assert orderings(10, 3) == 1716


def test_an_expression_takes_every_value_in_its_low_bits():
    for nodes, bits in product((100, 2000), (3, 5)):
        values = {eval(expression(nodes), {"x": x}) % 2**bits for x in range(2**bits)}
        assert len(values) == 2**bits


def test_a_wrong_path_count_is_an_error():
    with pytest.raises(BenchmarkError, match="expected 5 paths and bugs, but got 4"):
        contenders.wasmtrail()(cases.DEMO._replace(paths=5), cases.DEMO.source)


@pytest.mark.parametrize(
    ("relation", "figure", "status"),
    [
        ("≥", Figure(11, may_be_more=True), "met"),
        ("≥", Figure(11, may_be_less=True), "undecided"),
        ("≥", Figure(9, may_be_more=True), "undecided"),
        ("≥", Figure(9), "missed"),
        ("≤", Figure(9), "met"),
        ("≤", Figure(9, may_be_more=True), "undecided"),
        ("≤", Figure(11, may_be_more=True), "missed"),
    ],
)
def test_a_bound_decides_a_target_in_one_direction_only(relation, figure, status):
    assert status in Target("", relation, 10, "x", None).status(figure)


def test_targets_use_medians_and_say_what_was_not_measured():
    runs = {"1 worker": [Run(20, 1, 1)], "2 workers": [Run(s, 1, 1) for s in (9, 10, 50)]}
    rows = target_rows([Comparison("jobs", "any", "btree", 1, runs, "", "")])
    assert [row[2:] for row in rows if row[3] != "not measured"] == [["2.00x", "met"]]


def test_the_command_merges_results_and_draws_the_chart(tmp_path, capsys):
    pytest.importorskip("matplotlib")
    runs = {mode: [Run(2, 1, 4, execute=0.5)] for mode in ("never", "always", "auto")}
    runs["interpreter"] = [Run(9, 1, 3, execute=8, capped=True)]
    results.save(tmp_path / "results.json", Comparison("modes", "old", "any", 4, runs, "", ""))

    assert main(["scale", "--case", "demo", "--runs", "2", "--out", str(tmp_path)]) == 0
    old, new = json.loads((tmp_path / "results.json").read_text())["comparisons"]
    assert (old["case"], new["case"]) == ("old", "demo")
    assert new["command"] == "python -m benchmarks scale --case demo --runs 2 --out DIR"
    assert {run["paths"] for run in new["runs"]["default"]} == {4}
    assert "| old | interpreter | 1 | 3 of 4 |" in capsys.readouterr().out
    assert "≥ 16.0" in (tmp_path / "speed-up.svg").read_text(encoding="utf-8")
