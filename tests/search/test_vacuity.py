"""Assumptions that leave no path check nothing."""

import pytest

from tests.support import explore

ASSUMES = """(module
  (import "wasmtrail" "assume" (func $assume (param i32)))
  (func (export "f") (param $x i32)
    (call $assume (i32.gt_u (local.get $x) (i32.const 9)))
    (call $assume (i32.lt_u (local.get $x) (i32.const %d)))))"""


@pytest.mark.parametrize("options", [{}, {"engine": "interpreter"}, {"merge": True}, {"jobs": 2}])
def test_no_path_is_incomplete(options):
    report, _ = explore(ASSUMES % 10, **options)
    assert (report.verdict, [gap.reason for gap in report.incomplete]) == (
        "incomplete",
        ["vacuous"],
    )


def test_one_input_is_enough():
    report, _ = explore(ASSUMES % 11)
    assert (report.verdict, report.paths) == ("safe", 1)


def test_resuming_says_it_once(tmp_path):
    first, _ = explore(ASSUMES % 10, out=tmp_path / "out")
    again, _ = explore(None, resume=tmp_path / "out")
    assert again.incomplete == first.incomplete
    assert [(gap.reason, gap.count) for gap in again.incomplete] == [("vacuous", 1)]
