"""Loops long enough to be optimised in the ordinary way. Expected values are closed formulas."""

import pytest

from tests.support import explore
from wasmtrail.compiler.units import Units

TURNS = 6_000_000


@pytest.fixture
def profiles(monkeypatch):
    seen, optimised = [], Units.optimised

    def watched(units, function, profile, find_callee):
        seen.append(profile)
        return optimised(units, function, profile, find_callee)

    monkeypatch.setattr(Units, "optimised", watched)
    return seen


def counted(body, turns, counter="$i"):
    return f"""(local.set {counter} (i32.const {turns}))
      (loop $again {body}
        (br_if $again (local.tee {counter} (i32.sub (local.get {counter}) (i32.const 1)))))"""


def results(text):
    report, tests = explore(text)
    assert report.complete
    return [(test.inputs[0].value, test.outcome) for test in tests]


def test_one_unit_serves_every_loop_that_it_covers(profiles):
    add = "(local.set $sum (i32.add (local.get $sum) (i32.const 1)))"
    rounds = counted(counted(add, 1_000_000) + counted(add, 1_000_000), 60, "$round")
    ((_, outcome),) = results(
        f"""(module (func (export "f") (param $x i32) (result i32)
          (local $i i32) (local $round i32) (local $sum i32) {rounds} (local.get $sum)))"""
    )
    assert (outcome.values[0].value, len(profiles)) == (120_000_000, 1)


def test_a_loop_is_optimised_again_when_a_term_comes_to_be_live(profiles):
    add = "(local.set $sum (i32.add (local.get $sum) (i32.const 1)))"
    found = results(
        f"""(module
          (func $work (param $carried i32) (result i32) (local $i i32) (local $sum i32)
            {counted(add, TURNS)} (i32.add (local.get $sum) (local.get $carried)))
          (func (export "f") (param $x i32)
            (if (i32.eq (call $work (i32.const 0))
                        (i32.sub (call $work (local.get $x)) (i32.const 5)))
              (then unreachable))))"""
    )
    assert [x for x, outcome in found if outcome.kind == "unreachable"] == [5]
    assert [bool(profile.pinned) for profile in profiles] == [False, True]


@pytest.mark.parametrize("distance", range(-8, 5))
def test_a_term_stored_beside_hot_accesses_is_neither_missed_nor_lost(profiles, distance):
    """The hot word is at 252, at the end of a page. One symbolic byte lands `distance` from it."""
    bump = "(i32.store (i32.const 252) (i32.add (i32.load (i32.const 252)) (i32.const 1)))"
    plant = f"""(if (i32.eq (local.get $i) (i32.const 1))
      (then (i32.store8 (i32.const {252 + distance}) (local.get $x))))"""
    found = results(
        f"""(module (memory 1) (func (export "f") (param $x i32) (result i32) (local $i i32)
          {counted(plant + bump, TURNS)}
          (if (i32.eq (i32.load8_u (i32.const {252 + distance})) (i32.const 77)) (then unreachable))
          (i32.load (i32.const 252))))"""
    )
    (x,) = (x for x, outcome in found if outcome.kind == "unreachable")
    assert profiles and x & 255 == (76 if distance == 0 else 77)
