"""Assumptions that leave no path check nothing."""

import pytest

from tests.support import explore

ASSUMES = """(module
  (import "wasmtrail" "assume" (func $assume (param i32)))
  (func (export "f") (param $x i32)
    (call $assume (i32.gt_u (local.get $x) (i32.const 9)))
    (call $assume (i32.lt_u (local.get $x) (i32.const %d)))))"""


@pytest.mark.parametrize("options", [{}, {"engine": "interpreter"}, {"merge": True}])
def test_no_path_is_incomplete(options):
    report, _ = explore(ASSUMES % 10, **options)
    assert (report.verdict, [gap.reason for gap in report.incomplete]) == (
        "incomplete",
        ["vacuous"],
    )


def test_one_input_is_enough():
    report, _ = explore(ASSUMES % 11)
    assert (report.verdict, report.paths) == ("safe", 1)


def test_workers_say_which_proofs_checked_something():
    """Each proof has 256 runs, and only one run of `narrow` gets past the assumption."""
    proofs = "".join(
        f"""(func (export "proof:{name}@here") (param i32)
          (if (local.get 0) (then
            (call $assume (i32.eq (call $count) (i32.const {wanted})))
            (call $exit (i32.const 0)))))"""
        for name, wanted in (("empty", 9), ("narrow", 8), ("wide", 4))
    )
    text = f"""(module
      (import "wasmtrail" "assume" (func $assume (param i32)))
      (import "wasmtrail" "exit" (func $exit (param i32)))
      (import "wasmtrail" "i32" (func $any (result i32)))
      (func $count (result i32) (local $n i32)
        {"(if (call $any) (then (local.set $n (i32.add (local.get $n) (i32.const 1)))))" * 8}
        (local.get $n))
      {proofs})"""
    report, _ = explore(text, jobs=2, fuzz="off")
    assert (report.stats.workers, report.paths) == (2, 1 + 70)
    assert [gap.message for gap in report.incomplete] == [
        "no input meets the assumptions of the proof empty, so it checks nothing"
    ]


def test_resuming_says_it_once(tmp_path):
    first, _ = explore(ASSUMES % 10, out=tmp_path / "out")
    again, _ = explore(None, resume=tmp_path / "out")
    assert again.incomplete == first.incomplete
    assert [(gap.reason, gap.count) for gap in again.incomplete] == [("vacuous", 1)]
