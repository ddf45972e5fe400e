"""Inputs that the runtime makes by itself, and runs that make very many."""

import pytest

from tests.engine.writing import module
from tests.support import explore


@pytest.mark.parametrize("engine", ["compiled", "interpreter"])
def test_unnamed_inputs_are_numbered_in_order_whatever_their_type(engine):
    words = "(drop (call $input))" * 3
    guard = "(call $assert (i32.ne (call $input) (i32.const 77)))"
    fields = '(import "wasmtrail" "i64" (func $long (result i64)))'
    text = module(f"{words} (drop (call $long)) {words} {guard}", fields, "")
    (finding,) = explore(text, engine=engine)[0].findings
    types = [*["i32"] * 3, "i64", *["i32"] * 4]
    assert [(each.name, each.type) for each in finding.inputs] == [
        (f"symbol_{number}", type) for number, type in enumerate(types)
    ]
    assert finding.inputs[-1].value == 77


def test_a_run_that_looks_at_each_of_many_inputs_is_not_put_aside():
    def for_each(step):
        return f"""(local.set $at (i32.const 0)) (loop $next {step} (br_if $next
            (i32.lt_u (local.tee $at (i32.add (local.get $at) (i32.const 4)))
                (i32.const 80000))))"""

    making = for_each("(i32.store (local.get $at) (call $input))")
    looking = for_each("(if (i32.load (local.get $at)) (then nop))")
    text = module(f"(local $at i32) {making} {looking}", "(memory 2)", "")
    report, (test,) = explore(text, max_paths=1, fuzz="off")
    assert len(test.inputs) == 20_000
    assert report.stats.queries == 20_000
